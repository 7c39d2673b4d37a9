import io

import pytest
import time_machine
from django.core.files.storage import default_storage
from django.utils import timezone
from pypdf import PdfReader

from office.errors import Refused
from payments import debits
from payments.models import CollectionSettings, Reminder
from payments.overdue import in_arrears
from payments.reminders import drop_reminder, letters_pdf, release_reminder, reminder_pdf
from payments.tasks import draft_letters
from payments.verification import check_letters
from tests.contracts.making import day, end, fresh
from tests.payments.chasing import drafts
from tests.payments.making import DEBIT, TODAY, bill, home, pay

pytestmark = pytest.mark.usefixtures("supplier")


def release(on):
    return release_reminder(Reminder.objects.get(state="draft"), actor=None, today=day(on))


def words(pdf):
    return "".join(PdfReader(io.BytesIO(pdf)).pages[0].extract_text().split())


def test_a_reminder_and_then_two_stop_notices_and_supply_goes_on():
    pay(may := bill(owner := home()), 3000, "2025-06-01")
    assert [in_arrears(may.customer, day(on)) for on in ("2025-06-21", "2025-06-22")] == [False, True]
    assert (drafts("2025-06-30"), drafts("2025-07-01")) == ([], [("reminder", 5000)])
    # Time alone brings no notice: the reminder must have gone out.
    assert drafts("2025-08-01") == [("reminder", 5000)]
    reminder = release("2025-08-01")
    assert reminder.pay_by == day("2025-08-12")
    assert all(part in words(reminder_pdf(reminder, TODAY)) for part in ("督促状", may.number, "5,000", "8月12日"))
    assert (drafts("2025-08-12"), drafts("2025-08-13")) == ([], [("stop", 5000)])
    assert "供給を停止することがあります" in words(reminder_pdf(release("2025-08-13"), TODAY))
    assert (drafts("2025-08-21"), drafts("2025-08-22")) == ([], [("stop_2", 5000)])
    second = words(reminder_pdf(release("2025-08-22"), TODAY))
    assert all(part in second for part in ("最終予告", "8月28日までに", "8月29日以降"))
    assert (drafts("2026-08-13"), fresh(owner).end_date, list(check_letters())) == ([], None, [])
    default_storage.delete(reminder.file)
    assert [reminder.file in line for line in check_letters()] == [True]


def test_a_lost_letter_is_named_and_stops_no_other():
    bill(home()), bill(home())
    drafts("2025-07-01")
    lost, _kept = (release_reminder(each, actor=None, today=day("2025-07-01")) for each in Reminder.objects.all())
    default_storage.delete(lost.file)

    pdf = letters_pdf(timezone.localdate(), 0, actor=None, left_out=(left_out := []))
    assert (len(PdfReader(io.BytesIO(pdf)).pages), [lost.file in each for each in left_out]) == (1, [True])


def test_the_days_are_settings_and_an_ended_contract_gets_no_stop_notice():
    CollectionSettings(id=1, reminder_days=1, days_to_pay=1, stop_days=5).save()
    bill(owner := home())
    with time_machine.travel("2025-06-21 15:30 +0000"):
        draft_letters()
    assert release("2025-06-22").pay_by == day("2025-06-23")
    assert (drafts("2025-06-25"), drafts("2025-06-26")) == ([], [("stop", 8000)])
    end(owner, "2025-06-10", 140)
    assert drafts("2025-06-26") == []


def test_nobody_is_reminded_of_what_they_have_paid_or_the_bank_is_collecting(supplier):
    may = bill(home(**DEBIT))
    drafts("2025-07-01")
    seen = Reminder.objects.get()
    pay(may, 1000, "2025-07-01")
    with pytest.raises(Refused, match="has changed since the letter was drafted"):
        release("2025-07-01")
    assert drafts("2025-07-01") == [("reminder", 7000)]
    with pytest.raises(Refused, match="changed after you saw it"):
        release_reminder(seen, actor=None, today=day("2025-07-01"))
    debits.request_debits(supplier, day("2025-07-14"), actor=None)
    assert drafts("2025-07-01") == []


def test_a_dropped_reminder_comes_back_only_with_another_invoice():
    bill(owner := home())
    drafts("2025-07-01")
    drop_reminder(Reminder.objects.get(), reason="Promised by phone", actor=None)
    assert drafts("2025-12-01") == []
    with pytest.raises(Refused, match="dropped"):
        reminder_pdf(Reminder.objects.get(), TODAY)
    bill(owner, "2025-06-10")
    assert drafts("2025-12-01") == [("reminder", 16_000)]
