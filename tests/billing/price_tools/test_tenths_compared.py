from decimal import Decimal

from billing.charges.approval import approve
from billing.charges.selection import Selection
from billing.price_tools.impact import assess_impact
from office.admin.blocks import admin_url
from tests.billing.price_tools.examples import EXAMPLES
from tests.billing.price_tools.history import announce, draft_month, flat, revision, tariff
from tests.contracts.making import contract, day, month, read
from tests.pages import text_of


def test_a_bill_in_tenths_is_priced_again_in_each_tariffs_units(client, clerk):
    blocks = tariff("blocks", EXAMPLES["takayama-standard"].definition)
    tariff("whole", flat(1000, 200))
    announce("2026-06")
    read(home := contract("blocks", "2026-05-11"), "2026-06-10", "120.9")
    seen = Selection.of(draft_month(month("2026-06")), flagged_too=True).seen
    approve(seen, actor=None, today=day("2026-06-12"), release="sample")
    client.force_login(clerk)
    text = text_of(client.get(admin_url(home, "simulate")))
    assert "2026-06 20.9 ¥17,723 ¥5,000 ¥17,723" in text
    assert "tenths are left out: 見本 whole" in text
    (change,) = assess_impact(revision(blocks, flat(1000, 200, pricing={"tenths": True})), actor=None).changes
    assert (change.usage, change.before, change.after) == (Decimal("20.9"), 17_723, 5180)
