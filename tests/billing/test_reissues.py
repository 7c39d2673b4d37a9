"""Corrected particulars, and copies."""

import email
import email.policy

import pytest
from django.core.exceptions import PermissionDenied
from django.core.files.storage import default_storage
from django.db import IntegrityError, transaction

from billing import tasks
from billing.documents import mailing, print_batches, stored_pdfs
from billing.documents.content.invoice import Sheets
from billing.documents.reissued import reissued_sheet
from billing.invoices import particulars, reissues
from billing.models import Delivery, Invoice, Reissue, ReissueRun
from billing.models.reissues import Particular
from contracts.models import Customer, SupplyPoint
from office import audit
from office.admin.blocks import admin_url
from office.errors import Refused
from payments.models import LedgerEntry
from tariffs.models import Supplier
from tariffs.pricebook import PriceBook
from tests.api.calling import Program
from tests.billing.admin_pages import read, send, submit
from tests.billing.bills import making as bills
from tests.billing.making import faults, text_of
from tests.contracts.making import day, fresh, month
from tests.pages import fields_of
from tests.payments import making as paying

TODAY, NUMBER = day("2025-07-01"), "T7000000000002"
MAY = {"first_month": month("2025-05"), "last_month": month("2025-05")}


@pytest.fixture(autouse=True)
def supplier(office, settings, tmp_path):
    settings.KENSHIN_HOME = tmp_path
    return paying.prepare()


def edit(invoice, **fields):
    Customer.objects.filter(pk=invoice.customer_id).update(**fields)


def correct(*wrong, actor=None, **scope):
    run = ReissueRun(particulars=list(wrong or Particular.values), **scope)
    return reissues.correct_particulars(run, reason="Mistyped", actor=actor, today=TODAY)


def reloaded(invoice):
    return Invoice.objects.get(pk=invoice.pk)


def mailed(invoice, tmp_path, name):
    mailing.mail(invoice.pk)
    return email.message_from_bytes((tmp_path / "mail" / f"{name}.eml").read_bytes(), policy=email.policy.default)


def test_a_wrong_name_is_corrected_and_mailed_and_the_original_kept(clerk, tmp_path):
    invoice = paying.bill(paying.home(who={"name": "見本 大郎", "email": "old@example.test"}, delivery="email"))
    original, ledger = stored_pdfs.pdf_of(invoice), list(LedgerEntry.objects.values())
    edit(invoice, name="見本 太郎", email="new@example.test", address="見本市転居先9-9")

    assert correct("name", invoice=invoice, actor=clerk).corrected == 1
    mailing.mail(invoice.pk)  # the original, which was waiting, must not go
    assert (Delivery.objects.get().state, faults()) == ("rendering", [])
    assert tasks.render_invoices(ids=[invoice.pk]) == 1

    message = mailed(invoice, tmp_path, f"{invoice}-R1")
    pdf = next(message.iter_attachments()).get_content()
    assert (message["To"], "記載の訂正" in message["Subject"]) == ("new@example.test", True)
    assert message.get_body().get_content().startswith("見本 太郎 様")
    for part in (
        "（訂正）",
        f"2025年5月12日発行のNo.{invoice}",
        "（誤）見本大郎様（正）見本太郎様",
        "転居先9-9",
        "8,000",
    ):
        assert part in text_of(pdf)
    program, url = Program(clerk), f"invoices/{invoice.pk}/pdf/"
    assert (program.get(url).content, program.get(url, original="true").content) == (pdf, original)
    now = reloaded(invoice)
    assert now.particulars == invoice.printed | {"recipient": invoice.printed["recipient"] | {"name": "見本 太郎"}}
    assert (now.printed, list(LedgerEntry.objects.values()), faults()) == (invoice.printed, ledger, [])
    entry = audit.trail(invoice).first()
    assert (entry.actor, entry.reason, entry.details["after"]) == (clerk, "Mistyped", {"name": "見本 太郎 様"})

    with pytest.raises(Refused, match="No invoice differs"):
        correct("name", invoice=invoice)
    with pytest.raises(IntegrityError), transaction.atomic():
        Reissue.objects.update(reason="Another")
    default_storage.delete(name := Reissue.objects.get().file.name)
    assert [name in each for each in faults()] == [True]


def test_a_month_is_corrected_in_steps_and_only_where_it_differs(supplier, monkeypatch):
    monkeypatch.setattr(particulars, "AT_A_TIME", 2)
    homes = [paying.home() for _ in range(5)]
    cancelled, moved, unprintable, *rest = [paying.bill(each) for each in homes]
    replacement = paying.correct(cancelled, 5, "2025-05-20")
    june = paying.bill(homes[1], "2025-06-12")
    with pytest.raises(Refused, match="No invoice differs"):
        correct(**MAY)
    assert not particulars.candidates(ReissueRun(particulars=Particular.values, **MAY))
    Supplier.objects.filter(pk=supplier.pk).update(registration_no=NUMBER)
    edit(moved, address="見本市転居先9-9")
    edit(unprintable, address="見本\U0001f600")

    run = correct("registration_no", **MAY)
    assert (run.corrected, run.finished) == (1, False)
    while tasks.correct_particulars(run_id=run.pk):
        pass

    assert (fresh(run).corrected, fresh(run).left_out, tasks.correct_particulars(run_id=run.pk)) == (5, 1, False)
    right = {each for each in Invoice.objects.all() if each.particulars["issuer"]["registration_no"] == NUMBER}
    assert right == {moved, *rest, replacement, cancelled.cancellations.get()}
    assert not june.reissues.exists()
    assert reloaded(moved).particulars["recipient"] == moved.printed["recipient"]
    with pytest.raises(Refused, match="U\\+1F600"):
        correct("registration_no", **MAY)

    paying.correct(replacement, 5, "2025-07-02")
    assert replacement.cancellations.get().printed["issuer"]["registration_no"] == NUMBER


def test_a_groups_site_is_corrected_and_corrections_add_up():
    _first, second = bills.shops([10], [20])
    (invoice,) = bills.close("2025-05")
    SupplyPoint.objects.filter(pk=second.supply_point_id).update(address="見本市正しい町2")
    correct("site", **MAY)
    edit(invoice, name="株式会社見本本店")
    correct(customer=invoice.customer)

    now = reloaded(invoice).particulars
    assert (now["sites"][str(second.pk)][1], now["site"]) == ("見本市正しい町2", invoice.printed["site"])
    assert now["recipient"]["name"] == "株式会社見本本店"
    assert [[change[0] for change in each.changes] for each in invoice.reissues.order_by("pk")] == [["site"], ["name"]]


def test_a_correction_needs_a_right_and_a_scope(auditor):
    with pytest.raises(PermissionDenied):
        correct(actor=auditor, **MAY)
    with pytest.raises(Refused, match="Give a customer"):
        correct(first_month=month("2025-05"))
    with pytest.raises(Refused, match="Choose the particulars"):
        correct("total", **MAY)


def test_a_copy_goes_to_the_present_address(clerk, tmp_path):
    codes = ("100-0001", "300-0001", "200-0001")
    moved, *others = (paying.bill(paying.home(who={"postal_code": code})) for code in codes)
    with pytest.raises(Refused, match="still on its way"):
        reissues.send_copy(moved.delivery, by_email=False, actor=clerk, today=TODAY)
    Delivery.objects.filter(pk=moved.pk).update(state="posted")
    edit(moved, postal_code="900-0001", address="見本市転居先9-9")
    seen = Delivery.objects.get(pk=moved.pk)
    with pytest.raises(Refused, match="no email"):
        reissues.send_copy(seen, by_email=True, actor=clerk, today=TODAY)

    reissues.send_copy(seen, by_email=False, actor=clerk, today=TODAY)
    with pytest.raises(Refused, match="changed after"):
        reissues.send_copy(seen, by_email=False, actor=clerk, today=TODAY)

    stored_pdfs.render_missing([each.pk for each in others])
    (batch,) = print_batches.make_batches(actor=clerk)
    text = text_of(print_batches.batch_pdf(batch, actor=clerk))
    assert text.index("〒200-0001") < text.index("〒300-0001")
    assert text.index("〒300-0001") < text.index("〒900-0001見本市転居先9-9") < text.index("新たなご請求ではありません")
    assert "再発行" in text
    assert "再発行" not in text_of(stored_pdfs.download_pdf(moved, actor=clerk))

    print_batches.mark_posted(batch, day=TODAY, actor=clerk)
    edit(moved, email="new@example.test")
    reissues.send_copy(Delivery.objects.get(pk=moved.pk), by_email=True, actor=clerk, today=TODAY)
    message = mailed(moved, tmp_path, f"{moved}-R2")
    assert (message["To"], "再発行" in message["Subject"], faults()) == ("new@example.test", True, [])


def test_only_a_copy_of_an_unpaid_invoice_can_be_paid_with(supplier):
    Supplier.objects.filter(pk=supplier.pk).update(slip_issuer="912345")
    invoice = paying.bill(paying.home(payment_method="slip"))

    def copy():
        reissue = Reissue(invoice=reloaded(invoice), kind="copy", serial=1, parties={}, issued_on=TODAY)
        sheet = reissued_sheet(reissue, Sheets([reissue.invoice], PriceBook().versions))
        return len(sheet.barcode), sheet.payment[0]

    assert copy()[0] == 44
    paying.pay(invoice, 3000, "2025-05-20")
    assert copy() == (0, "未払いの残額　5,000円（2025年7月1日現在）")
    paying.pay(invoice, 5000, "2025-05-21")
    assert copy() == (0, "お支払いは不要です")


@pytest.mark.same_on_both
def test_a_clerk_is_led_from_the_edit_to_the_correction(client, clerk, django_capture_on_commit_callbacks):
    invoice = paying.bill(paying.home(who={"name": "見本 大郎"}))
    client.force_login(clerk)
    page = admin_url(invoice.customer)
    with django_capture_on_commit_callbacks() as callbacks:
        saved = client.post(page, fields_of(client.get(page)) | {"name": "見本 太郎"})
    for callback in callbacks:
        callback()
    url = admin_url(Invoice, "correct_many", customer=invoice.customer_id, wrong="name")
    assert any(url.replace("&", "&amp;") in str(each) for each in saved.wsgi_request._messages)

    typed = {"customer": invoice.customer_id, "particulars": "name", "reason": "Mistyped"}
    shown = send(client, url, **typed)
    assert ("見本 大郎 様</del>" in shown.content.decode(), Reissue.objects.count()) == (True, 0)
    edit(invoice, name="見本 次郎")
    shown = send(client, url, shown, **typed)
    assert ("見本 次郎 様</ins>" in shown.content.decode(), Reissue.objects.count()) == (True, 0)
    assert "Invoices corrected and on their way: 1" in submit(client, url, shown, **typed)

    assert "見本 次郎" in read(client, admin_url(Invoice))
    assert "The original" in read(client, admin_url(invoice))
    assert "次郎" not in text_of(client.get(admin_url(invoice, "pdf", reissue=0)).content)
    assert "no such PDF" in read(client, admin_url(invoice, "pdf", reissue=9))
    copy = text_of(send(client, admin_url(invoice, "copy"), way="download").content)
    assert all(part in copy for part in ("再発行", "見本次郎", "の訂正を反映"))

    edit(invoice, name="見本 三郎")
    assert "on their way: 1" in submit(client, admin_url(invoice, "correct_particulars"), reason="Again")
