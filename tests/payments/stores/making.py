"""A store agent's files."""

from datetime import date

from billing.documents.pdf.barcode import slip_code
from payments.models import StorePayment
from payments.stores import remittances
from payments.stores.barcodes import invoice_barcodes
from payments.stores.reports import load_store_payments
from tariffs.models import Supplier

HEADINGS = "種別,収納日,時刻,バーコード,番号1,番号2,印紙,金額,本部,本部名,店舗,送金日,作成日"
UNKNOWN = slip_code("912345", "54321" + "7" * 16, date(2025, 6, 30), 3300, 3000)


def with_an_agent(client="54321"):
    supplier = Supplier.objects.get(code="hngas")
    supplier.slip_issuer, supplier.slip_client = "912345", client
    supplier.save()
    return supplier


def code_of(invoice):
    return invoice_barcodes([invoice.pk])[invoice.pk]


def row(
    kind, code, on="20250602", *, at="1015", shop="0012345", amount=None, remit="20250620", made=None, chain="見本髙"
):
    if kind in ("12", "22"):
        at = "0000"
    if kind == "12":
        code = code[:30] + "999999" + code[36:]
    amount = int(code[37:43]) if amount is None else amount
    remit = remit if kind in ("02", "12", "22") else "0"
    cells = (kind, on, at, f"EAN{code}", code[13:19], code[19:30], code[36], amount, "01", chain, shop, remit)
    return ",".join(map(str, (*cells, made or on)))


def csv_of(*rows):
    return "".join(f"{each}\r\n" for each in (HEADINGS, *rows)).encode("cp932")


def load(*rows, actor=None, **options):
    return load_store_payments(csv_of(*rows), name="stores.csv", actor=actor, **options)


def stock(text):
    """A notice, a reconciled remittance and one that is not, of slips that are nobody's."""
    Supplier.objects.filter(code="hngas").update(slip_issuer="912345")
    chain = '"' + text.replace('"', '""') + '"'
    load(
        row("01", UNKNOWN, chain=chain), row("02", UNKNOWN, at="1100", remit="20250610"), row("02", UNKNOWN, at="1200")
    )
    due = remittances.unreconciled()[0]
    made = remittances.reconcile(due, 3200, reason=text, actor=None, today=due.day)
    return [StorePayment.objects.get(state="notified"), made]
