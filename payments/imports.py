"""Files of other payments: cash, cards, and a collection agent's list."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

from django.core.exceptions import NON_FIELD_ERRORS, ValidationError
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.models import Invoice, OpeningBalance
from contracts.imports.contract_list import PAYMENT_METHODS
from contracts.models import Customer
from office.batches import batched, grouped
from office.errors import Refused
from office.files.values import Cell, parse_bool, parse_code, parse_date, parse_integer
from office.imports.resource import Cells, Column, OfficeResource, one_of
from office.imports.zeros import stored_variant, unknown, zeros_hint
from payments.accounts import invoice_called, parties
from payments.bank_files import fingerprint, lock_suppliers
from payments.matching import Payers
from payments.models import LedgerEntry
from payments.receipts import check_details, payment, post_payments
from payments.slips import invoice_of_barcode
from tariffs.imports import parse_supplier
from tariffs.models import Supplier

METHODS = {**PAYMENT_METHODS, "cash": ("現金",)}


def _customer(cell: Cell) -> Customer:
    if found := Customer.objects.filter(number=parse_code(cell)).first():
        return found
    raise unknown(Customer, parse_code(cell))


def _invoice(row: "PaymentRow") -> Invoice | None:
    if not row.invoice:
        return None
    try:
        if found := invoice_called(row.invoice, row.customer, row.supplier):
            return found
    except Refused as refusal:
        raise ValidationError({"invoice": str(refusal)}) from refusal
    text = gettext("There is no %(what)s “%(code)s”.") % {"what": Invoice._meta.verbose_name, "code": row.invoice}
    raise ValidationError({"invoice": text + zeros_hint(row.invoice, stored_variant(OpeningBalance, row.invoice))})


def _same_but_for_zeros(entry: LedgerEntry) -> LedgerEntry | None:
    """A stored payment that is the same except for the leading zeros of its reference."""
    if not entry.reference.isdecimal():
        return None
    same = {name: getattr(entry, name) for name in ("customer_id", "supplier_id", "date", "amount")}
    alike = LedgerEntry.objects.filter(**same).exclude(reference="")
    return next((each for each in alike if each.reference.lstrip("0") == entry.reference.lstrip("0")), None)


@dataclass
class PaymentRow:
    pk: int | None = None
    invoice: str = ""
    barcode: Invoice | None = None
    customer: Customer | None = None
    supplier: Supplier | None = None
    day: date | None = None
    amount: int = 0
    method: str = ""
    reference: str = ""
    own_delay: bool = False


class PaymentResource(OfficeResource):
    kind, title, model, key = "payments", _("payments"), LedgerEntry, ("reference",)
    stores_row_by_row = False
    columns = (
        Column("date", "入金日", parse_date, attribute="day", required=True),
        Column("amount", "金額", parse_integer, required=True),
        Column("method", "入金方法", one_of(METHODS), required=True),
        Column("invoice_no", "請求書番号", parse_code, attribute="invoice"),
        Column("barcode", "バーコード", lambda cell: invoice_of_barcode(parse_code(cell))),
        Column("customer_no", "お客さま番号", _customer, attribute="customer"),
        Column("supplier", "事業者コード", parse_supplier),
        Column("reference", "受付番号", parse_code),
        Column("own_delay", "当社都合の遅れ", parse_bool),
    )

    @classmethod
    def permissions(cls) -> list[str]:
        return ["payments.add_ledgerentry"]

    def before_import(self, dataset: Any, **kwargs: Any) -> None:
        lock_suppliers()
        self._rows: dict[tuple[int, str], int] = {}
        self._new: list[LedgerEntry] = []
        self._by_one_key: list[LedgerEntry] = []

    def get_instance(self, instance_loader: object, row: Cells) -> None:
        """Always None: `skip_row` detects duplicates, once the row's cells have been parsed."""

    def init_instance(self, row: Cells) -> PaymentRow:
        return PaymentRow()

    def skip_row(self, instance: Any, original: Any, row: Cells, import_validation_errors: Any = None) -> bool:
        if import_validation_errors:
            return False
        entry = self._entry(instance)
        if (first := self._rows.setdefault((entry.supplier_id, entry.reference), self.row_number)) != self.row_number:
            message = gettext("Row %(row)s is the same payment. If they are two, give each its own reference.")
            raise ValidationError({"reference": message % {"row": first}})
        if not (stored := entry.with_same_reference() or _same_but_for_zeros(entry)):
            self._new.append(entry)
            if sum(map(bool, (instance.invoice, instance.barcode, instance.customer))) == 1:
                self._by_one_key.append(entry)
            return False
        if any(getattr(stored, name) != getattr(entry, name) for name in ("customer_id", "date", "amount")):
            raise ValidationError(
                {"reference": gettext("Another payment has this reference: %(payment)s.") % {"payment": stored}}
            )
        return True

    def _entry(self, row: PaymentRow) -> LedgerEntry:
        assert row.day
        invoice = _invoice(row) or row.barcode
        if (row.barcode or invoice) != invoice:
            raise ValidationError({"barcode": gettext("The barcode is another invoice's.")})
        if row.day > timezone.localdate():
            raise ValidationError({"day": gettext("The day of payment is in the future.")})
        try:
            customer, supplier = parties(row.customer, row.supplier, invoice)
            account = customer.pk, supplier.pk
            # Without a reference, a hash of the row's values detects that it was loaded before.
            # An opening balance goes by its number, which outlives a correction.
            about = invoice and (invoice.number if invoice.opening_id else invoice.pk)
            own = fingerprint(account, about, row.day, row.amount, row.method)[:20]
            details = {"about": invoice, "own_delay": row.own_delay, "entered_by": self.actor}
            reference = row.reference or LedgerEntry.MADE_UP + own
            check_details(entry := payment(account, row.amount, row.day, row.method, reference=reference, **details))
        except Refused as refusal:
            raise ValidationError({NON_FIELD_ERRORS: str(refusal)}) from refusal
        return entry

    def check(self, instance: PaymentRow) -> None:
        """Nothing to do: `_entry` has already validated the row."""

    def store(self, instance: PaymentRow) -> None:
        """The entries are posted together at the end."""

    def after_import(self, dataset: Any, result: Any, **kwargs: Any) -> None:
        for supplier_id, entries in grouped(self._by_one_key, "supplier_id").items():
            for some in batched(entries, 5000):
                self._warn_of_odd_amounts(supplier_id, some)
        for some in batched(sorted(self._new, key=lambda entry: entry.date), 5000):
            post_payments(some)

    def _warn_of_odd_amounts(self, supplier_id: int, entries: Sequence[LedgerEntry]) -> None:
        """For rows identified by only one number, an unexpected amount is the only sign that it was mistyped."""
        payers = Payers(supplier_id, among={entry.customer_id for entry in entries}).payers
        for entry in entries:
            if not payers[entry.customer_id].expects(-entry.amount):
                self.row_number = self._rows[supplier_id, entry.reference]
                text = gettext("%(customer)s owes no such amount. Check that the payment is theirs.")
                self.warn("amount", text % {"customer": entry.customer})
