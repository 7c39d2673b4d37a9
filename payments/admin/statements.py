"""What the ledger adds to a customer's page and to an invoice's."""

from collections.abc import Iterator
from datetime import date

from django.http import HttpRequest
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from billing.models import Invoice
from contracts.models import Customer
from office.admin.blocks import Block, Button, Facts, Table, admin_url, badge, link, shown, yen, yen_text
from office.admin.pages import Page
from office.hooks import admin_pages, record_blocks
from payments.accounts import balances, outstanding, set_against, statement, suppliers_of
from payments.admin.base import document, entry_label
from payments.admin.debits import outcome
from payments.admin.entering import PaymentPage
from payments.admin.ledger import settlement_table
from payments.matching import payer_code
from payments.models import LedgerEntry, Reminder, StorePayment
from payments.overdue import overdue
from tariffs.models import Supplier

VIEW = "payments.view_ledgerentry"
ON_THE_CUSTOMERS_PAGE, ON_ITS_OWN_PAGE = 8, 1000


def _statement(customer: Customer, supplier: Supplier, latest: int, more: Button) -> Table:
    lines = statement(customer, supplier, latest + 1)
    rows = [
        (
            entry.date,
            link(entry, entry_label(entry)),
            document(entry),
            yen(entry.amount) if entry.amount >= 0 else "",
            yen(-entry.amount) if entry.amount < 0 else "",
            yen(balance),
        )
        for entry, balance in lines[:latest]
    ]
    return Table(
        _("Statement with %(supplier)s") % {"supplier": supplier},
        [_("date"), _("kind"), _("invoice"), _("Charged"), _("Paid or credited"), _("Balance")],
        rows,
        empty=_("Nothing has been invoiced or paid yet."),
        buttons=[more] if len(lines) > latest else [],
    )


def balance_cell(amount: int) -> str:
    if amount < 0:
        return badge(_("%(amount)s in credit") % {"amount": yen_text(-amount)}, "info")
    return yen(amount) if amount else badge(_("Nothing owed"), "good")


@record_blocks(Customer).connect
def account_blocks(request: HttpRequest, customer: Customer) -> Iterator[Block | Button]:
    if not (request.user.has_perm(VIEW) and (suppliers := suppliers_of(customer))):
        return
    if PaymentPage.allows(request.user):
        yield Button(PaymentPage.title, admin_url(LedgerEntry, PaymentPage.slug, customer=customer.pk))
    owed = balances(customer)
    late = sum(overdue(timezone.localdate()).filter(customer=customer).values_list("remaining", flat=True))
    letter = Reminder.objects.filter(customer=customer, state=Reminder.State.RELEASED).first()
    facts = [
        *((supplier.name, balance_cell(owed.get(supplier.pk, 0))) for supplier in suppliers),
        (_("Overdue"), badge(yen_text(late), "bad") if late else ""),
        (_("Latest letter"), letter and link(letter, letter.get_kind_display())),
        (_("payer code"), payer_code(customer.number)),
    ]
    yield Facts(_("Balance"), facts)
    more = Button(_("Whole statement"), admin_url(customer, StatementPage.slug))
    yield from (_statement(customer, supplier, ON_THE_CUSTOMERS_PAGE, more) for supplier in suppliers)


@admin_pages(Customer).connect
class StatementPage(Page):
    slug, title, permissions, has_button = "statement", gettext_lazy("Statement"), (VIEW,), False

    def buttons(self) -> list[Button]:
        return [Button(_("Back"), self.back_url())]

    def blocks(self) -> Iterator[Block]:
        more = Button(_("Older entries in the ledger"), admin_url(LedgerEntry, customer=self.record.pk))
        yield from (_statement(self.record, each, ON_ITS_OWN_PAGE, more) for each in suppliers_of(self.record))


def payment_state(invoice: Invoice, left: int, today: date) -> str:
    if invoice.cancellations.exists():
        return badge(_("Cancelled"))
    if invoice.total < 0:
        return badge(_("Left as a credit"), "info") if left else badge(_("Settled"), "good")
    if not left:
        written_off = any(each.kind == LedgerEntry.Kind.WRITE_OFF for each in set_against(invoice.entry))
        return badge(_("Written off"), "warning") if written_off else badge(_("Paid"), "good")
    if invoice.debits.filter(is_open=True).exists():
        return badge(_("Debit requested"), "info")
    if StorePayment.objects.on_their_way().filter(invoices=invoice).exists():
        return badge(StorePayment.State.NOTIFIED.label, "info")
    if invoice.card_items.filter(is_open=True).exists():
        return badge(_("A card payment is requested"), "info")
    if invoice.grace_until and invoice.grace_until < today:
        return badge(_("Overdue"), "bad")
    return badge(_("Partly paid") if left < invoice.total else _("Unpaid"), "warning")


@record_blocks(Invoice).connect
def payment_blocks(request: HttpRequest, invoice: Invoice) -> Iterator[Block | Button]:
    if not request.user.has_perm(VIEW):
        return
    left = outstanding(invoice.entry)
    if left > 0 and PaymentPage.allows(request.user):
        known = {"customer": invoice.customer_id, "invoice": invoice.number, "amount": left}
        yield Button(PaymentPage.title, admin_url(LedgerEntry, PaymentPage.slug, **known))
    debits = (
        invoice.debits.select_related("request__supplier", "request__collector")
        .defer("request__content")
        .order_by("id")
    )
    facts = [
        (_("state"), payment_state(invoice, left, timezone.localdate())),
        (_("outstanding"), yen(left) if left > 0 else ""),
        *(
            (_("Debit of %(day)s") % {"day": shown(each.request.date)}, link(each.request, outcome(each)))
            for each in debits
        ),
        *(
            (each.get_kind_display(), link(each, shown(each.decided_at)))
            for each in invoice.reminders.filter(state=Reminder.State.RELEASED)
        ),
    ]
    yield Facts(_("Payment"), facts, half=True)
    yield settlement_table(invoice.entry, half=True)
