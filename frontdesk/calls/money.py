"""What a customer owes, and their latest bill."""

from collections.abc import Iterator
from typing import Any

from django.db.models import Count, Sum
from django.utils import timezone
from django.utils.html import format_html, format_html_join
from django.utils.translation import gettext as _

from billing.admin.changes import InvoiceChangesPage
from billing.admin.reissues import CopyPage
from billing.admin.shared import delivery_badge
from billing.models import Charge, Invoice
from billing.models.charges import OPEN, Flag, Kind, State, state_in
from contracts.models import Customer, OldBill
from office.admin.blocks import Button, Facts, admin_url, badge, link, yen, yen_text
from office.local_dates import local
from payments.accounts import balances, suppliers_of, unpaid
from payments.admin.entering import PaymentPage
from payments.admin.holds import PromisePage
from payments.admin.proofs import ProofsPage, ReceiptPage
from payments.admin.statements import VIEW, balance_cell, payment_state
from payments.debit_days import debit_days
from payments.models import LedgerEntry, StorePayment
from payments.overdue import overdue
from payments.proofs import standing_entries


def money_blocks(user: Any, customer: Customer) -> Iterator[Facts]:
    if user.has_perm(VIEW):
        yield _balance(user, customer)
    if user.has_perm("billing.view_invoice"):
        card = _latest_bill(user, customer)
        if user.has_perm("billing.view_charge") and (coming := _not_invoiced(customer)):
            card.facts = [*card.facts, (_("Not invoiced yet"), coming)]
        yield card


def _balance(user: Any, customer: Customer) -> Facts:
    owed, suppliers = balances(customer), suppliers_of(customer)
    late = overdue(timezone.localdate()).filter(customer=customer).aggregate(sum=Sum("remaining"))["sum"]
    notified = StorePayment.objects.on_their_way().filter(customer=customer).aggregate(sum=Sum("amount"))["sum"]
    paid = standing_entries(customer).filter(kind=LedgerEntry.Kind.PAYMENT).order_by("date", "pk").last()
    # One supplier's credit does not pay another, so the accounts are not added up.
    accounts = [(each.name, balance_cell(owed[each.pk])) for each in suppliers if owed.get(each.pk)]
    facts = [
        *(accounts if len(suppliers) > 1 and accounts else [(_("Balance"), balance_cell(sum(owed.values())))]),
        (_("Overdue"), late and badge(yen_text(late), "bad")),
        (_("Other debts"), badge(_("owes money from outside Kenshin"), "bad") if customer.in_arrears else ""),
        (StorePayment.State.NOTIFIED.label, notified and yen(notified)),
        (_("Last payment"), paid and link(paid, f"{local(paid.date)} {yen_text(-paid.amount)}")),
    ]
    buttons = PromisePage.button(user, customer)
    if suppliers and PaymentPage.allows(user):
        buttons.append(Button(PaymentPage.title, admin_url(LedgerEntry, PaymentPage.slug, customer=customer.pk)))
    if paid and ReceiptPage.allows(user):
        buttons.append(Button(_("Receipt for the last payment"), admin_url(paid, ReceiptPage.slug)))
    return Facts(_("Payment"), facts, buttons=buttons + ProofsPage.button(user, customer), half=True)


def _latest_bill(user: Any, customer: Customer) -> Facts:
    standing = Invoice.objects.filter(customer=customer).standing().select_related("charge", "delivery")
    if not (invoice := standing.order_by("month", "pk").last()):
        return _old_bill(customer)
    state = payment_state(invoice, unpaid(invoice), timezone.localdate()) if user.has_perm(VIEW) else ""
    debit_day = debit_days([invoice]).get(invoice.pk)
    used = [each.usage or 0 for each in invoice.charges if each.kind == Kind.GAS]
    of_month = standing.filter(month=invoice.month).aggregate(count=Count("pk"), sum=Sum("total"))
    together = _("%(count)s invoices, %(total)s") % {"count": of_month["count"], "total": yen_text(of_month["sum"])}
    facts = [
        (_("invoice"), format_html("{} {}", link(invoice), delivery_badge(invoice.delivery))),
        (_("total"), format_html("{} {} {}", yen(invoice.total), f"({sum(used):,} m³)" if used else "", state)),
        (_("Debit day"), debit_day) if debit_day else (_("due on"), invoice.due_on),
    ]
    if of_month["count"] > 1:
        facts.append((_("That month"), link(admin_url(Invoice, customer=customer.pk, month=invoice.month), together)))
    gas = invoice if used else standing.filter(charge__kind=Kind.GAS).order_by("month", "pk").last()
    buttons = [*(InvoiceChangesPage.button(user, gas) if gas else ()), *CopyPage.button(user, invoice)]
    return Facts(f"{_('Latest bill')} ({local(invoice.month)})", facts, buttons=buttons, half=True)


def _not_invoiced(customer: Customer) -> str:
    """What a caller who has just moved out asks about. A held charge has no amount to quote."""
    charges = list(Charge.objects.filter(state_in(*OPEN), contract__customer=customer).defer("inputs"))
    url, parts = admin_url(Charge, q=customer.number), []
    if drafts := [each.amount or 0 for each in charges if each.state == State.DRAFT]:
        parts.append(link(url, f"{_('Waiting for approval')} {yen_text(sum(drafts))}"))
    if len(drafts) < len(charges):
        parts.append(link(url, State.HELD.label))
    if any(Flag.CLOSING in each.flag_list for each in charges):
        parts.append(badge(Flag.CLOSING.label, "info"))
    return format_html_join(" ", "{}", zip(parts))


def _old_bill(customer: Customer) -> Facts:
    if not (old := OldBill.objects.filter(contract__customer=customer, kind=OldBill.GAS).order_by("end").last()):
        return Facts(_("Latest bill"), note=_("No invoice yet."), half=True)
    facts = [(_("old invoice number"), old.invoice_no), (_("total"), yen(old.amount)), (_("usage (m³)"), old.usage)]
    return Facts(f"{_('Latest bill')} ({local(old.month)})", facts, note=_("Billed by the old system."), half=True)
