"""An old system, worked out here by hand, that differs from Kenshin in one way at a time."""

import random
from collections import Counter
from decimal import Decimal

import pytest
from django.core.management import CommandError, call_command

from office.admin.blocks import admin_url
from office.imports.loading import load
from switching import tasks
from switching.admin.sign_off import fix_link
from switching.comparing import comparisons
from switching.comparing.importing import ComparedBillResource
from switching.models import Comparison, Difference
from tariffs.models import Adjustment, Subsidy
from tests.billing import plans
from tests.billing.making import bill
from tests.billing.test_commands import command
from tests.contracts.making import month
from tests.pages import fields_of, text_of, upload

USAGES = random.Random(1).sample(range(3, 90), 24)
TABLES = [
    {"name": "A", "up_to": 20, "basic": 700, "unit_price": "215.37"},
    {"name": "B", "basic": 1100, "unit_price": "195.37"},
]


def old(usage, *, adjustment="4.12", subsidy="8", b_price="195.37", days=30, off=0, percent=0, up="0"):
    basic, price = (700, "215.37") if usage * 30 <= 20 * days else (1100, b_price)
    unit_price = Decimal(price) + Decimal(adjustment) - Decimal(subsidy)
    amount = int(Decimal(basic) * days / 30 + unit_price * usage + Decimal(up))
    return amount - off - amount * percent // 100


@pytest.fixture
def homes(office_in_june, monkeypatch):
    """Their numbers, by usage. May is drafted."""
    monkeypatch.setenv("LC_ALL", "C.UTF-8")
    plans.plan(tables=TABLES)
    Adjustment.objects.update(adjustment=Decimal("4.12"))
    Subsidy.objects.create(month=month("2025-05"), yen_per_m3=8)
    numbers = {usage: plans.household(usage).number for usage in USAGES}
    bill("2025-05")
    return numbers


def file_of(homes, amount, headings="contract_no,month,amount"):
    return "\n".join([headings, *(f"{number},2025-05,{amount(usage)}" for usage, number in homes.items())])


def findings(content):
    assert load(ComparedBillResource, content.encode(), name="old.csv", actor=None).errors == []
    tasks.compare(comparison_id=(comparison := Comparison.objects.first()).pk)
    return list(comparison.findings.order_by("-count"))


def test_one_wrong_setting_gives_one_finding_that_names_it(homes):
    assert findings(file_of(homes, old)) == []
    for cause, words, amount in (
        ("adjustment", "is 5.49 yen/m³, and Kenshin's is 4.12", lambda usage: old(usage, adjustment="5.49")),
        ("subsidy", "subsidy is 0 yen", lambda usage: old(usage, subsidy="0")),
        ("subsidy", "subsidy is 10", lambda usage: old(usage, subsidy="10")),
        ("table", "table B: the old system's unit price differs by 0.36", lambda usage: old(usage, b_price="195.73")),
        ("discount", "乾燥機割引", lambda usage: old(usage, off=100 * (usage % 2))),
        ("discount", "takes 3% off", lambda usage: old(usage, percent=3)),
        ("rounding", "rounds differently", lambda usage: old(usage, up="0.5")),
        ("usage", "another usage", lambda usage: old(usage + usage % 3)),
        ("days", "other days", lambda usage: old(usage, days=20 if usage in USAGES[:2] else 30)),
    ):
        (found,) = findings(file_of(homes, amount))
        assert (found.cause, words in str(found)) == (cause, True), str(found)
        assert fix_link(found.fix)
        assert found.gap == sum(amount(usage) - old(usage) for usage in homes)

    misread = file_of(
        homes, lambda usage: old(usage + (usage in USAGES[:3]), subsidy="8" if usage in USAGES[:3] else "0")
    )
    assert [(each.cause, each.count) for each in findings(misread)] == [("subsidy", 21), ("usage", 3)]
    told = file_of(homes, lambda usage: f"{old(usage + 1, off=7)},{usage + 1}", "契約番号,使用月,金額,使用量")
    assert Counter({each.cause: each.count for each in findings(told)}) == {"usage": 24}


def test_an_adjustment_is_named_as_published_where_the_tariff_discounts_it(office_in_june):
    plans.plan(discounts=[{"percent": 20}])
    Adjustment.objects.update(adjustment=Decimal("4.10"))
    homes = {usage: plans.household(usage).number for usage in (21, 42, 56, 133)}
    bill("2025-05")

    # 80% of 1,000 yen, and of 200 + 5.35 yen a m³.
    (found,) = findings(file_of(homes, lambda usage: int(800 + Decimal("164.28") * usage)))
    assert "is 5.35 yen/m³, and Kenshin's is 4.10" in str(found)


def test_the_command_lists_each_difference_and_each_bill_that_one_side_lacks(homes, tmp_path, capfd):
    (usage, wrong), (lacked, only_ours), *others = homes.items()
    text = file_of(dict(others), old) + f"\n{wrong},2025-05,{old(usage) + 1}\nX1,2025-05,0\n{wrong},2025-06,900"
    (file := tmp_path / "old.csv").write_text(text)

    with pytest.raises(CommandError, match="Differences found: 4"):
        call_command("compare", file)
    assert capfd.readouterr().out.split() == [
        "contract_no,month,theirs,ours,cause",
        f"{wrong},2025-05,{old(usage) + 1},{old(usage)},rounding",
        f"{wrong},2025-06,900,,missing_ours",
        f"{only_ours},2025-05,,{old(lacked)},missing_theirs",
        "X1,2025-05,0,,missing_ours",
    ]

    file.write_text(f"contract_no,month,amount\n{wrong},2025-05,12.5")
    with pytest.raises(CommandError, match="row 2, column amount"):
        command("compare", file)
    assert Comparison.objects.count() == 1


def test_a_clerk_compares_a_file_mends_the_setting_and_compares_again(homes, client, clerk, monkeypatch):
    monkeypatch.setattr(comparisons, "FEW_BILLS", 10)
    client.force_login(clerk)
    url, content = admin_url(Comparison, "import_compare"), file_of(homes, lambda usage: old(usage, adjustment="5.49"))
    confirmed = client.post(url, fields_of(client.post(url, {"file": upload(content)})), follow=True)
    comparison = Comparison.objects.get()
    assert "Comparing" in text_of(confirmed)

    tasks.compare(comparison_id=comparison.pk)
    assert "Fuel-cost adjustment (24)" in text_of(client.get(admin_url(comparison)))
    listed = client.get(admin_url(Difference, finding=comparison.findings.get().pk))
    assert all(number in text_of(listed) for number in homes.values())

    Adjustment.objects.update(adjustment=Decimal("5.49")), bill("2025-05")
    client.post(admin_url(comparison, "again")), tasks.compare(comparison_id=comparison.pk)
    assert "All agree" in text_of(client.get(admin_url(comparison)))
    client.post(admin_url(comparison, "discard"))
    assert not Comparison.objects.exists()
