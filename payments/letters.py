"""What a reminder and a supply-stop notice say."""

from datetime import date

from billing.documents.content import wording
from billing.documents.content.invoice import PREVIEW, SAMPLE
from billing.documents.pdf.page import Party, Row, Sheet
from billing.invoices import snapshot
from contracts.models import Contract
from office.models import OfficeSettings
from payments.matching import payer_code
from payments.models import OpenItem, Reminder
from tariffs.engine.periods import DAY

HEADINGS: dict[str, tuple[str, str]] = {
    Reminder.Kind.REMINDER: ("督促状", "料金のお支払いのお願い"),
    Reminder.Kind.STOP: ("供給停止予告書", "ガス供給停止の予告"),
    Reminder.Kind.SECOND_STOP: ("供給停止予告書（最終）", "ガス供給停止の最終予告"),
}


def letter(reminder: Reminder, items: list[OpenItem], today: date, *, preview: bool) -> Sheet:
    assert reminder.pay_by
    supplier, customer, pay_by = reminder.supplier, reminder.customer, wording.day(reminder.pay_by)
    is_stop = reminder.kind != Reminder.Kind.REMINDER
    title, subject = HEADINGS[reminder.kind]
    paragraphs = [
        f"下記の料金について、{wording.day(today)}現在、お支払いを確認できておりません。{pay_by}までにお支払いください。"
    ]
    if reminder.kind == Reminder.Kind.SECOND_STOP:
        paragraphs.insert(0, "先に供給停止の予告をお送りしました。本状が最後のお知らせです。")
    if is_stop:
        stop_day = wording.day(reminder.pay_by + DAY)
        paragraphs.append(
            f"この期日までにお支払いがない場合は、{stop_day}以降、ガスの供給を停止することがあります。"
            "停止した場合は、期限を過ぎた料金すべてのお支払いを確認した後に再開します。"
        )
    account = snapshot.supplier_account(supplier) if supplier.has_account else None
    payment = wording.how_to_pay(Contract.PaymentMethod.TRANSFER, account, supplier.name)
    if code := payer_code(customer.number):
        payment += (f"振込依頼人コード {code}",)
    return Sheet(
        title=title,
        number=f"R-{reminder.pk:06d}",
        issued_on=today,
        issuer=Party(**snapshot.issuer(supplier)),
        recipient=Party(**snapshot.recipient(customer)),
        subject=subject,
        letter=tuple(paragraphs),
        total_label="未払いの金額",
        total=reminder.total,
        facts=(("お客さま番号", customer.number), ("お支払期日", pay_by)),
        facts_heading="お客さまとお支払期日",
        rows=tuple(
            Row(
                label=f"{wording.month(invoice.month)}分",
                detail=f"No. {invoice.number}",
                amount=wording.figure(item.remaining),
            )
            for item in items
            if (invoice := item.entry.invoice)
        ),
        rows_heading="未払いの料金（円）",
        taxes=(),
        payment=payment,
        notes=(
            "本状と行き違いにお支払いいただいた場合は、ご容赦ください。",
            "お支払いが難しいご事情があれば、当社までご相談ください。",
        ),
        mark=PREVIEW if preview else SAMPLE if OfficeSettings.load().is_sample else "",
    )
