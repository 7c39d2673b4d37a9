import io

import pytest
import time_machine
from django.db import connection
from django.test.utils import CaptureQueriesContext
from openpyxl import load_workbook
from pypdf import PdfReader

from contracts.models import Concession
from office.admin.blocks import admin_url
from office.models import AuditEntry
from payments import debits, transfers
from payments.models import CollectionSettings, DebitItem, DebitRequest, LedgerEntry, OpenItem, Reminder, Transfer
from payments.reminders import draft_reminders, release_reminder
from tests.billing.admin_pages import send
from tests.contracts.making import actions, day, fresh
from tests.pages import fields_of, text_of, upload
from tests.payments.making import DEBIT, TODAY, balance, bill, home, left, notice, pay, result_file, transfer

pytestmark = pytest.mark.usefixtures("supplier")
LISTS = (LedgerEntry, OpenItem, DebitRequest, DebitItem, Transfer, Reminder)


def submit(client, url, **typed):
    return text_of(client.post(url, fields_of(client.get(url)) | typed, follow=True))


def one_of_everything(supplier):
    may = bill(home(**DEBIT))
    pay(may, 1000, "2025-05-20")
    request = debits.request_debits(supplier, day("2025-05-27"), actor=None)
    debits.load_results(result_file(request, *[1] * request.count), name="result", actor=None)
    coded = transfer("ﾐﾎﾝ", 500, payer_code=may.customer.number[1:])
    transfers.load_transfers(notice(supplier, coded, transfer("ﾀﾞﾚｶ", may.pk)), name="notice", actor=None)
    draft_reminders(TODAY)
    return may


def test_an_auditor_sees_the_end_of_an_account_and_a_clerk_all_of_it(client, supplier, auditor, clerk):
    one_of_everything(supplier)
    request = DebitRequest.objects.get()
    for user, number, hidden in ((auditor, "****321", "7654321"), (clerk, "7654321", "****321")):
        client.force_login(user)
        for record in (request, request.items.get()):
            shown = text_of(client.get(admin_url(record)))
            assert (number in shown, hidden in shown) == (True, False)


def test_lists_take_a_fixed_number_of_queries_and_find_an_invoice(client, supplier, auditor):
    def queries(model):
        with CaptureQueriesContext(connection) as made:
            assert client.get(admin_url(model)).status_code == 200
        return len(made)

    client.force_login(auditor)
    may = one_of_everything(supplier)
    queries(LedgerEntry)
    before = [queries(model) for model in LISTS]
    other = one_of_everything(supplier)
    assert [queries(model) for model in LISTS] == before
    for model in (LedgerEntry, OpenItem, DebitItem, Reminder):
        found = text_of(client.get(admin_url(model, q=may.number.lower())))
        assert (may.customer.number in found, other.customer.number in found) == (True, False)
    assert client.get(admin_url(DebitItem, "failed"), follow=True).context["cl"].result_count == 2


def test_a_payment_from_the_invoices_page_is_recorded_once(client, clerk):
    may = bill(home())
    client.force_login(clerk)
    page = client.get(admin_url(may))
    assert "State Overdue Outstanding ¥8,000" in text_of(page)
    (url,) = [button.url for button in page.context["buttons"] if button.label == "Record a payment"]
    assert "There is no invoice “x”" in submit(client, url, invoice="x")
    typed = fields_of(client.get(url)) | {"day": "2025-06-02"}
    assert "The balance is now ¥0" in text_of(client.post(url, typed, follow=True))
    assert "already recorded" in text_of(client.post(url, typed))
    assert (balance(may), "State Paid" in text_of(client.get(admin_url(may)))) == (0, True)
    for page in ("", "statement"):
        assert f"Payment (Cash) {may} ¥8,000 ¥0" in text_of(client.get(admin_url(may.customer, page)))


def test_an_approver_refunds_reverses_and_writes_off(client, approver, clerk):
    payment = pay(may := bill(home()), 9000, "2025-05-20")
    client.force_login(approver)
    assert "¥1,000 in credit" in text_of(client.get(admin_url(may.customer)))
    assert "only 1,000 yen" in submit(client, admin_url(may.customer, "refund"), amount=1001, reason="Asked")
    assert "Nothing owed" in submit(client, admin_url(may.customer, "refund"), reason="Asked")
    assert "Reversed by" in submit(client, admin_url(payment, "reverse"), reason="A forged note")
    shown = send(client, admin_url(may, "write_off"), reason="Gone")
    assert "Given up: ¥8,000" in text_of(shown)
    send(client, shown.redirect_chain[-1][0])
    assert balance(may) == 9000
    client.force_login(clerk)
    send(client, admin_url(Concession.objects.get(), "approve"))
    assert "State Written off" in text_of(client.get(admin_url(may)))
    assert balance(may) == 1000


def test_a_request_is_for_a_working_day_to_come_and_can_be_withdrawn(client, supplier, clerk):
    bill(home(**DEBIT))
    client.force_login(clerk)
    for on, said in (("2026-12-18", "from today on"), ("2026-12-31", "is a holiday"), ("2026-12-28", "is made")):
        assert said in submit(client, admin_url(DebitRequest, "make"), day=on)
    request = DebitRequest.objects.get()
    assert "is withdrawn" in submit(client, admin_url(request, "withdraw"), reason="Wrong day")
    assert "make a new request" in text_of(client.get(admin_url(request, "file"), follow=True))


def test_a_transfer_file_is_previewed_and_what_is_left_is_matched_from_a_suggestion(client, supplier, clerk):
    known, other = bill(home(who={"kana": "ミホン ハナコ"})), bill(home(who={"kana": "ベツジン タロウ"}))
    content, url = notice(supplier, transfer("ﾐﾎﾝ ﾊﾅｺ", 8000), transfer("ﾍﾞﾂｼﾞﾝ ｼﾞﾛｳ", 8000)), admin_url(Transfer, "load")
    client.force_login(clerk)
    assert "cut short" in submit(client, url, file=upload(content[:-202]))
    preview = client.post(url, {"file": upload(content)})
    assert "Matched 1 ¥8,000 Waiting to be matched 1 ¥8,000" in text_of(preview)
    pay(known, 8000, "2025-06-01")
    again = client.post(url, fields_of(preview))
    assert ("changed after your preview" in text_of(again), Transfer.objects.count()) == (True, 0)
    assert "Records: 2" in text_of(client.post(url, fields_of(again), follow=True))
    assert "already confirmed" in text_of(client.post(url, fields_of(again), follow=True))
    relative, repeated = Transfer.objects.all()
    choose = admin_url(relative, "match", customer=other.customer_id)
    assert choose in client.get(admin_url(relative)).content.decode()
    assert "recorded as a payment" in submit(client, choose)
    submit(client, admin_url(repeated, "set_aside"), reason="Paid back")
    assert (left(known, other), fresh(repeated).state) == ([0, 0], "set_aside")
    assert "back in the queue" in submit(client, admin_url(repeated, "requeue"), reason="Not paid back")


def test_a_list_of_payments_is_imported(client, clerk):
    may, url = bill(home()), admin_url(LedgerEntry, "import_payments")
    client.force_login(clerk)
    preview = client.post(url, {"file": upload(f"date,amount,method,invoice_no\n2025-06-01,8000,card,{may}")})
    assert left(may) == [8000]
    client.post(url, fields_of(preview))
    assert (left(may), LedgerEntry.objects.get(kind="payment").entered_by) == ([0], clerk)


def test_the_overdue_list_leaves_out_what_is_not_due(client, clerk):
    old, new = bill(home()), bill(home("2026-03-11"), "2026-04-10")
    pay(paid := bill(home()), 9000, "2025-05-20")
    client.force_login(clerk)
    with time_machine.travel("2026-05-22 03:00 +0000"):
        for standing, invoices in (("overdue", [old, new]), ("90", [old]), ("credit", [paid])):
            listed = client.get(admin_url(OpenItem, standing=standing)).context["cl"].result_list
            assert [each.customer for each in listed] == [each.customer for each in invoices]
    with time_machine.travel("2026-05-21 03:00 +0000"):
        shown = text_of(client.get(admin_url(OpenItem, "overdue"), follow=True))
    assert (old.number in shown, "334 ¥8,000" in shown, new.number in shown) == (True, True, False)


def test_reminders_are_released_together_and_a_stop_notice_only_by_choice(client, clerk):
    warned = bill(home())
    draft_reminders(day("2025-07-01"))
    release_reminder(Reminder.objects.get(), actor=None, today=day("2025-07-01"))
    bill(home()), (paying := bill(home()))
    client.force_login(clerk)
    assert "waiting to be released: 3" in submit(client, admin_url(Reminder, "redraft"))
    pay(paying, 100, "2026-12-19")
    said = submit(client, admin_url(Reminder, "release_many"))
    assert ("Letters released: 1" in said, "has changed since" in said) == (True, True)
    stop = Reminder.objects.get(customer=warned.customer, state="draft", kind="stop")
    assert "changed after you saw it" in submit(client, admin_url(stop, "release"), seen=f"{stop.pk}:reminder:8000")
    assert "is released" in submit(client, admin_url(stop, "release"))
    assert client.get(admin_url(stop, "pdf")).content.startswith(b"%PDF")
    assert actions(stop) == ["Released a reminder", "Downloaded a reminder"]
    merged = client.get(admin_url(Reminder, "print", day=TODAY, part=0)).content
    assert len(PdfReader(io.BytesIO(merged)).pages) == 3
    assert "is dropped" in submit(client, admin_url(Reminder.objects.get(state="draft"), "drop"), reason="Paying")


def test_month_end_on_screen_and_as_audited_files(client, admin_user):
    bill(home())
    client.force_login(admin_user)
    settings = admin_url(CollectionSettings(id=1))
    assert "longer than 24" in submit(client, settings, gas_sales="売" * 13)
    submit(client, settings, gas_sales="ガス売上")
    assert "Gas charge 1 35 7,273 727 8,000" in text_of(
        client.get(admin_url(LedgerEntry, "month_end", month="2025-05"))
    )
    book = load_workbook(io.BytesIO(client.get(admin_url(LedgerEntry, "month_end_excel", month="2025-05")).content))
    assert list(book.worksheets[0].values)[-1][-1] == 8000
    journal = client.get(admin_url(LedgerEntry, "journal", month="2025-05", supplier="hngas")).content
    assert "ガス売上,,,課税売上込10%,8000,727" in journal.decode("cp932")
    for query, why in (({"month": "May"}, "YYYY-MM"), ({"month": "2025-06"}, "nothing to journal")):
        assert why in text_of(client.get(admin_url(LedgerEntry, "journal", supplier="hngas", **query), follow=True))
    exported = AuditEntry.objects.filter(action="Exported a list", actor=admin_user).order_by("id")
    assert [each.subject for each in exported] == ["Month end", "Journal"]
