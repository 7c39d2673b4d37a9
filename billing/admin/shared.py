"""Cells, blocks and form parts that several of billing's pages use."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from django import forms
from django.db.models import QuerySet
from django.http import HttpRequest
from django.utils.html import format_html, format_html_join
from django.utils.translation import gettext as _

from billing.models import Charge, ContractNotice, Delivery, Invoice
from billing.models.charges import Kind, State
from office.admin.blocks import Bar, Button, Chart, Table, Tone, admin_url, badge, link, shown, unbroken, yen
from office.admin.blocks import first_of as first_of
from office.admin.trail import trail_table
from office.local_dates import local, local_span
from tariffs.engine.periods import Month
from tariffs.engine.schema import Usage

APPROVE, DRAFT_CHARGES = "billing.approve_charge", "billing.add_run"
TONES: dict[str, Tone] = {"held": "bad", "draft": "info", "proposed": "info", "approved": "good"}
trail = trail_table
DELIVERED = (Delivery.State.MAILED, Delivery.State.POSTED)


def state_badge(record: Any) -> str:
    return badge(record.get_state_display(), TONES.get(record.state, "plain"))


def delivery_badge(delivery: Delivery | ContractNotice) -> str:
    tone: Tone = "bad" if delivery.state in Delivery.TROUBLE else "good" if delivery.state in DELIVERED else "plain"
    return badge(delivery.get_state_display(), tone)


def concerns(charge: Charge) -> str:
    """Why it is held, or its flags."""
    if charge.state == State.HELD:
        return badge(charge.get_hold_display(), "bad")
    tone: Tone = "warning" if charge.needs_release and charge.state == State.DRAFT else "plain"
    return format_html_join("", "{}", ([badge(flag.label, tone)] for flag in charge.flag_list))


def period(charge: Charge) -> str:
    return unbroken(local(charge.end) if charge.start == charge.end else local_span(charge.start, charge.end))


def kind_of_charge(charge: Charge) -> str:
    """An item goes by its name."""
    return (charge.kind == Kind.ITEM and charge.inputs.get("description")) or charge.get_kind_display()


def kind_of_document(invoice: Invoice) -> str:
    if invoice.cancels_id or invoice.total < 0:
        return _("Credit note")
    return _("Corrected invoice") if invoice.replaces_id else _("Invoice")


def recipient_name(invoice: Invoice) -> str:
    """For lists, which load each invoice's delivery and its reissue. A reissue has the latest particulars."""
    reissue = invoice.delivery.reissue
    name: str = (reissue.parties if reissue else invoice.printed)["recipient"]["name"]
    return name


def pdf_link(invoice: Invoice) -> str:
    return link(admin_url(invoice, "pdf"), "PDF")


def button_if(request: HttpRequest, permission: str, label: str, url: str, *, primary: bool = False) -> list[Button]:
    return [Button(label, url, primary)] if request.user.has_perm(permission) else []


def charges_table(title: str, charges: Iterable[Charge], **options: Any) -> Table:
    rows = [
        (
            link(each, shown(each.month)),
            kind_of_charge(each),
            period(each),
            each.usage,
            yen(each.amount),
            format_html("{}{}", state_badge(each), concerns(each)),
        )
        for each in charges
    ]
    return Table(
        title, [_("usage month"), _("kind"), _("period"), _("usage (m³)"), _("amount"), _("state")], rows, **options
    )


def bill_table(title: str, charges: Sequence[Charge], **options: Any) -> Table:
    """The charges of one bill, site by site. Each comes with its contract and site."""
    rows: list[Any] = []
    has_sites, site = len({each.contract_id for each in charges}) > 1, 0
    for each in charges:
        if has_sites and site != (site := each.contract_id):
            rows.append(f"{each.contract.number} {each.contract.supply_point.address}")
        name = each.inputs.get("description") or each.get_kind_display()
        state = state_badge(each) if each.state == State.CANCELLED else concerns(each)
        rows.append((link(each, name), period(each), each.usage, yen(each.amount), state))
    footer = [_("Total"), "", "", yen(sum(each.amount or 0 for each in charges)), ""]
    return Table(title, [_("charge"), _("period"), _("usage (m³)"), _("amount"), ""], rows, footer, **options)


def for_table(invoices: QuerySet[Invoice]) -> QuerySet[Invoice]:
    return invoices.select_related("charge", "delivery").prefetch_related("cancellations")


def invoices_table(title: str, invoices: Iterable[Invoice], **options: Any) -> Table:
    """Each invoice comes with its charge and its delivery."""
    rows = [
        (
            each,
            document_badges(each),
            each.issued_on,
            each.month,
            yen(each.total),
            delivery_badge(each.delivery),
            pdf_link(each),
        )
        for each in invoices
    ]
    columns = [_("invoice number"), _("kind"), _("issued on"), _("usage month"), _("total"), _("delivery"), ""]
    return Table(title, columns, rows, **options)


def document_badges(invoice: Invoice) -> str:
    cancelled = badge(_("Cancelled"), "warning") if invoice.is_cancelled else ""
    return format_html("{} {}", kind_of_document(invoice), cancelled)


def usage_chart(usage: Mapping[Month, Usage | None], strong: Month | None = None) -> Chart:
    bars = [Bar(month, used, style="strong" if month == strong else "plain") for month, used in usage.items()]
    return Chart(_("Usage over 13 months (m³)"), bars)


def ask_revision(form: forms.BaseForm, record: Charge | Delivery | ContractNotice) -> None:
    """Adds a hidden field with the revision shown, so that the action can refuse if the record has changed."""
    form.fields["revision"] = forms.IntegerField(
        widget=forms.HiddenInput, initial=record.revision, min_value=0, max_value=30_000
    )


def refill(form: forms.BaseForm, **values: str) -> None:
    """Change what a posted form shows when it is drawn again."""
    data: Any = form.data
    form.data = data = data.copy()
    for name, value in values.items():
        data[name] = value
