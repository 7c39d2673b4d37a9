"""Notices of a new contract, a renewal and a revision, from falling due to the proof of delivery."""

import pytest
import time_machine
from django.db import DatabaseError, connection, transaction
from django.utils import timezone

from billing import tasks
from billing.documents import mailing, print_batches
from billing.models import ContractNotice, PrintBatch
from billing.notices import papers, sending
from contracts.models import Customer
from contracts.renewal import renew_due
from contracts.starting import change_terms
from office.admin.blocks import admin_url
from office.errors import Refused
from switching.going_live import go_live
from switching.trials import start_trial
from tests.billing import plans
from tests.billing.admin_pages import href, read, submit
from tests.billing.making import faults, notice_text, revise, text_of, use
from tests.billing.test_delivery import ADDRESS, smtp  # noqa: F401
from tests.contracts.making import (
    HEATING,
    TIME_OF_DAY,
    YUGAWARA,
    contract,
    customer,
    day,
    end,
    fresh,
    meter,
    month,
    site,
)

pytestmark = [pytest.mark.usefixtures("office_in_june"), pytest.mark.filterwarnings("ignore:Session.login_data")]
CONSENTED, OFFICIAL = day("2025-04-01"), "00100000000000001"


def sent(notices):
    sending.send_notices(notices, actor=None)
    tasks.render_notices()
    return [text_of(papers.pdf_of(each)) for each in notices.order_by("pk")]


def test_a_new_contract_s_notice_is_posted_with_proof(client, clerk):
    contract()
    client.force_login(clerk)
    assert "Contract notices" not in str(client.get("/admin/").context["sidebar_navigation"])
    notice_text()
    contract(YUGAWARA)
    plant = contract(TIME_OF_DAY, at=meter(site(number=OFFICIAL)).supply_point, customer=customer(email=ADDRESS))
    notice = ContractNotice.objects.get()
    assert notice.contract == plant
    listing = client.get(href(client.get("/admin/"), "Notices to send: 1"))
    url = href(listing, "Send the notices that are due")
    shown, other = client.get(url), contract()
    assert "It changed after you saw it" in submit(client, url, shown)
    assert "will not be sent: 1" in submit(client, admin_url(other.notices.get(), "drop"), reason="手渡し")
    assert "on their way: 1" in submit(client, url)
    tasks.render_notices()

    submit(client, admin_url(PrintBatch, "make"))
    batch = PrintBatch.objects.get()
    printed = text_of(print_batches.batch_pdf(batch, actor=clerk))
    facts = ("X0000", f"供給地点特定番号{OFFICIAL}", "2025年4月11日", "契約最大使用量10m³", "2025年5月分～2026年4月分")
    assert [
        each for each in (*facts, "東日本ガス", "見本の文面safety", "見本の文面ending") if each not in printed
    ] == []
    assert "T8000000000001" not in printed
    submit(client, admin_url(batch, "posted"))
    Customer.objects.update(address="転居先")
    assert "Proof of delivery Name 見本 太郎 Goes to 100-0001 見本町1 Sent on" in read(client, admin_url(notice))
    assert (fresh(notice).sent_at, faults()) == (timezone.localdate(), [])
    with pytest.raises(DatabaseError), transaction.atomic():
        plant.notices.update(state="due")

    figures = plant.years.get().figures() | {"max_hourly": 11}
    change_terms(plant, month("2025-08"), figures, unavoidable=False, reason="増設", actor=None, override_reason="見本")
    notice_text(plans.plan().supplier.code)
    home, option = plans.household(), plans.OPTIONS[0]["code"]
    plans.choose(home, f"{option} 2025-07-01")
    plans.choose(home, f"{option} 2025-07-01 2025-09-30")
    changes = ContractNotice.objects.filter(kind="change")
    assert [str(each.day) for each in changes.order_by("pk")] == ["2025-08-01", "2025-07-01", "2025-10-01"]
    larger, chosen = sent(changes.exclude(day="2025-10-01"))
    assert "契約変更のお知らせ" in larger
    assert "契約最大使用量11m³" in larger
    assert "乾燥機割引（2025年9月30日まで）" in chosen
    assert "供給地点特定番号" not in chosen


def test_email_needs_consent_until_it_goes(smtp, client, clerk):  # noqa: F811
    notice_text()
    client.force_login(clerk)
    kept, withdrawn = (contract(customer=customer(email=ADDRESS, email_notices_on=CONSENTED)) for _ in range(2))
    sent(ContractNotice.objects.all())
    submit(client, admin_url(withdrawn.customer, "consents"), email_notices_on="")
    mailing.send_due()
    mailed, failed = kept.notices.get(), withdrawn.notices.get()
    assert next(smtp.message().iter_attachments()).get_content() == papers.pdf_of(mailed)
    assert (mailed.state, mailed.email, mailed.email_consent_on) == ("mailed", ADDRESS, CONSENTED)
    assert "Notices not delivered: 1" in read(client, "/admin/")
    assert "Waiting to be printed" in submit(client, admin_url(failed, "retry"))


def test_a_revision_and_a_renewal_are_told_once_and_briefly_only_by_consent():
    full, short, gone = contract(), contract(customer=customer(short_notices_on=CONSENTED)), contract()
    end(gone, "2025-06-10", 120)
    notice_text()
    revise(HEATING, "2025-08-01", unit_price="123.45")
    for _ in range(2):
        tasks.sweep_notices()
    revisions = ContractNotice.objects.filter(kind="revision")
    assert [each.contract for each in revisions.order_by("pk")] == [full, short]
    whole, brief = sent(revisions)
    assert all("改定の内容" in text and "123.45" in text and "2025年8月1日" in text for text in (whole, brief))
    assert ("見本の文面safety" in whole, "見本の文面safety" in brief) == (True, False)

    use(short, [30] * 12)
    with time_machine.travel("2026-04-16 03:00 +0000"):
        for _ in range(2):
            renew_due(timezone.localdate())
        (renewal,) = sent(short.notices.filter(kind="renewal"))
    assert ("2026年5月分～2027年4月分" in renewal, "料金表" in renewal) == (True, False)


def test_a_trial_sends_none_and_going_live_removes_them():
    supplier = notice_text().supplier
    start_trial([supplier], actor=None)
    notices = contract().notices.all()
    with pytest.raises(Refused, match="is in a trial"):
        sending.send_notices(notices, actor=None)
    connection.check_constraints()  # as a commit would
    go_live([supplier], month("2025-05"), keep_balances=True, actor=None, today=timezone.localdate())
    assert not notices.exists()
