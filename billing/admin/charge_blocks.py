"""What a charge's page shows."""

from collections.abc import Iterator
from typing import Any

from django.db.models import prefetch_related_objects
from django.http import HttpRequest
from django.urls import reverse
from django.utils.http import urlencode
from django.utils.translation import gettext as _

from billing.admin import shared
from billing.admin.changes import change_blocks
from billing.admin.working import basis_blocks, steps_table
from billing.charges.bills import drafts_with
from billing.charges.explanation import FIGURES, explain
from billing.charges.gas.history import usage_by_month
from billing.charges.review import given_up
from billing.models import Correction, Invoice
from billing.models.charges import MONTHLY, ONE_OFF, Charge, Hold, Kind, State
from office.admin.blocks import Block, Button, Facts, Notice, Table, admin_url, link, yen
from office.local_dates import local
from tariffs.engine.periods import Month
from tariffs.pricebook import PriceBook

# Of the charges on one bill. A group's may have hundreds.
LISTED = 30


def next_draft(charge: Charge) -> Charge | None:
    """The next draft in the month's list, wrapping round to the top, or else a draft of another month."""
    drafts = Charge.objects.filter(state=State.DRAFT).exclude(pk=charge.pk).order_by("-pk").only("pk")
    of_month = drafts.filter(month=charge.month)
    return of_month.filter(pk__lt=charge.pk).first() or of_month.first() or drafts.first()


def charge_blocks(request: HttpRequest, charge: Charge) -> Iterator[Block | Button]:
    invoices = list(shared.for_table(Invoice.objects.carrying([charge.pk])).order_by("pk"))
    # A charge that a correction left as it was is on the corrected invoice too.
    invoice = next((each for each in reversed(invoices) if not each.cancels_id), None)
    sees_invoices = request.user.has_perm("billing.view_invoice")
    if invoice and sees_invoices:
        yield Button(_("Download the PDF"), admin_url(invoice, "pdf"))
    if charge.state == State.APPROVED and charge.kind == Kind.ITEM:
        url = admin_url(Charge, "one_off", contract=charge.contract_id)
        yield from shared.button_if(request, "billing.add_charge", _("Put right with a one-off"), url)
    elif charge.state == State.APPROVED and charge.kind not in ONE_OFF:
        url = admin_url(Correction, "new", contract=charge.contract_id)
        yield from shared.button_if(request, "billing.add_correction", _("Correct"), url)
    if request.user.has_perm(shared.APPROVE) and (following := next_draft(charge)):
        yield Button(_("Next draft"), admin_url(following), charge.state in (State.APPROVED, State.REJECTED))
    yield from _notices(charge, invoiced=bool(invoice))
    yield from _summary(charge)
    if len(bill := invoice.charges if invoice else drafts_with(charge)) > 1:
        yield _bill_table(charge, list(bill))
    if invoices and sees_invoices:
        yield shared.invoices_table(_("Issued documents"), invoices)
    versions = PriceBook().versions
    explanation = explain(charge, versions) if charge.amount is not None else None
    if explanation:
        if any(getattr(explanation.worked, name) != getattr(charge, name) for name in FIGURES):
            advice = _("Do not rely on it. Ask whoever looks after Kenshin to run `verify`.")
            yield Notice(_("The stored figures differ from the working below"), [advice], "bad")
        yield from basis_blocks(charge, explanation)
        if explanation.bill:
            yield from change_blocks(charge, versions)
    if charge.kind == Kind.GAS:
        yield shared.usage_chart(usage_by_month(charge), charge.month)
    if explanation:
        yield steps_table(_("Working"), explanation.steps)
    if (trail := shared.trail(charge)).rows:
        yield trail


def fix_url(charge: Charge) -> str:
    if not charge.fix:
        return ""
    name, pk, query = charge.fix
    url = reverse(f"admin:{name}", args=[pk] if pk else [])
    return f"{url}?{urlencode(query)}" if query else url


def _bill_table(charge: Charge, bill: list[Charge]) -> Table:
    listed = sorted(bill, key=lambda each: each.contract_id != charge.contract_id)[:LISTED]
    prefetch_related_objects(listed, "contract")
    rows = [
        (
            shared.kind_of_charge(each) if each == charge else link(each, shared.kind_of_charge(each)),
            each.contract.number,
            shared.concerns(each),
            yen(each.amount),
        )
        for each in listed
    ]
    columns = [_("kind"), _("contract"), _("flags"), _("amount")]
    footer = [_("Total"), "", "", yen(sum(each.amount or 0 for each in bill))]
    return Table(_("On the same bill"), columns, rows, footer, note=shared.first_of(len(listed), len(bill)))


def _notices(charge: Charge, *, invoiced: bool) -> Iterator[Block]:
    if charge.state == State.HELD:
        notice = Notice(charge.get_hold_display(), charge.note_texts(), "bad")
        if url := fix_url(charge):
            notice.buttons = [Button(_("Go to the fix"), url, primary=True)]
        if charge.hold != Hold.NEGOTIATION:
            notice.note = _("Once it is mended, the next run drafts this charge. “Work it out again” does so now.")
        yield notice
    elif charge.flags:
        waits = charge.needs_release and charge.state == State.DRAFT
        title = _("Check before approving") if waits else _("It was flagged")
        yield Notice(title, [shared.concerns(charge), *charge.note_texts()], "warning" if waits else "plain")
    is_nothing = charge.state == State.APPROVED and not charge.amount
    if is_nothing and charge.kind not in MONTHLY:
        yield Notice("", [_("It was waived in full, so it has no invoice.")])
    elif is_nothing and charge.kind == Kind.GAS and not invoiced:
        yield Notice("", [_("No gas was used, and the tariff sends no bill then.")])
    if charge.state in (State.APPROVED, State.CANCELLED):
        for correction in charge.cancelled_in.exclude(state=Correction.State.REJECTED):
            done = correction.state == Correction.State.APPROVED
            title = _("Cancelled by a correction") if done else _("A correction waits for approval")
            yield Notice(title, [link(correction)], "warning")


def _summary(charge: Charge) -> Iterator[Block]:
    contract, is_gas = charge.contract, charge.kind == Kind.GAS
    months = charge.inputs.get("months", ()) if charge.kind == Kind.ITEM else ()

    def amount(value: int | None) -> Any:
        return None if value is None else yen(value)

    parties = [
        (_("customer"), contract.customer),
        (_("contract"), contract),
        (_("tariff"), contract.tariff),
        (_("usage month"), charge.month),
        (_("period"), shared.period(charge)),
        (_("description"), charge.inputs.get("description")),
        (_("item"), charge.item),
        (_("months billed"), ", ".join(local(Month.parse(each)) for each in months)),
        (_("run"), charge.run),
        (_("correction"), charge.correction),
        (_("replaces"), charge.replaces),
    ]
    yield Facts(charge.get_kind_display(), parties, half=True)
    lowered = charge.lowered_to is not None
    figures = [
        (_("state"), shared.state_badge(charge)),
        (_("usage (m³)"), charge.usage),
        (_("ceiling"), amount(charge.ceiling) if lowered else None),
        (_("lowered to"), amount(charge.lowered_to)),
        (_("given up"), amount(given_up(charge)) if lowered else None),
        (_("early price") if is_gas else _("amount"), amount(charge.amount)),
        (_("of which tax"), amount(charge.tax)),
        (_("Credit left from earlier bills"), amount(charge.inputs.get("brought_forward") or None)),
        (_("Credit left for the next bill"), amount(charge.inputs.get("carried_forward") or None)),
        (_("early price until"), charge.early_until),
        (_("late price"), amount(charge.late)),
        (_("entered by"), str(charge.entered_by or "")),
        (_("decided by"), str(charge.decided_by or _("System")) if charge.decided_at else None),
        (_("decided at"), charge.decided_at),
    ]
    yield Facts(_("Amounts"), figures, half=True)
