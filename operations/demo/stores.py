"""The sample store agent's files and remittances."""

from collections.abc import Sequence
from datetime import date, timedelta

from billing.models import Invoice
from office.access import Actor
from office.files.tables import write_csv
from payments.formats.stores import Kind
from payments.stores.barcodes import invoice_barcodes
from payments.stores.remittances import reconcile, unreconciled
from payments.stores.reports import load_store_payments

HEADINGS = (
    "種別",
    "収納日",
    "時刻",
    "バーコード",
    "番号1",
    "番号2",
    "印紙",
    "金額",
    "本部",
    "本部名",
    "店舗",
    "送金日",
    "作成日",
)
REMITTED_AFTER = timedelta(5)


def report(invoices: Sequence[Invoice], day: date, kinds: Sequence[Kind], clerk: Actor) -> None:
    """Their slips were paid on that day."""
    codes, paid_on = invoice_barcodes([each.pk for each in invoices]).values(), f"{day:%Y%m%d}"
    for kind in kinds if codes else ():
        remit_on = f"{day + REMITTED_AFTER:%Y%m%d}" if kind == Kind.CONFIRMATION else "0"
        shop = ("01", "見本マート", "0000001", remit_on, paid_on)
        rows = [
            (kind.value, paid_on, "1015", f"EAN{code}", code[13:19], code[19:30], code[36], int(code[37:43]), *shop)
            for code in codes
        ]
        content = "".join(write_csv(HEADINGS, rows)).removeprefix("\ufeff").encode("cp932")
        load_store_payments(content, name=f"見本-{paid_on}-{kind.value}.csv", actor=clerk)


def reconcile_all_but_the_last(clerk: Actor) -> None:
    for due in unreconciled()[:-1]:
        reconcile(due, due.collected - (due.expected_fees or 0), actor=clerk, today=due.day)
