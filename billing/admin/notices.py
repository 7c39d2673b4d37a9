"""Telling whoever changes a reading, a price or a contract which issued invoices that affects."""

from collections.abc import Iterator
from typing import Any

from django.contrib import messages
from django.db import transaction
from django.db.models.signals import post_delete, post_save, pre_save
from django.http import HttpRequest
from django.utils import timezone
from django.utils.html import format_html
from django.utils.http import urlencode
from django.utils.translation import gettext as _
from simple_history.models import HistoricalRecords

from billing.admin.comparing import comparison, obstacle_blocks, waiting_blocks
from billing.invoices.corrections.scope import (
    CHECKED_SITES,
    PRICES,
    SITE_RECORDS,
    Edits,
    Finding,
    Scope,
    look_into,
    price_scope,
)
from billing.models import Charge, Correction, Invoice
from contracts.imports.readings import ReadingResource
from contracts.models import Contract, Reading
from office.admin.base import extends
from office.admin.blocks import Block, Button, Notice, admin_url, link
from office.files.values import parse_code
from office.models import AuditEntry

NAMED, COMPARED_SITES = 5, 10


def correction_url(scope: Scope) -> str:
    return f"{admin_url(Correction, 'new')}?{urlencode(scope.query(), doseq=True)}"


def affected_blocks(request: HttpRequest, scope: Scope) -> Iterator[Block]:
    finding = look_into(scope, timezone.localdate())
    if not finding.changes or not request.user.has_perm("billing.view_invoice"):
        return
    yield from waiting_blocks(finding.old)
    covered = Charge.objects.filter(
        pk__in=[each.pk for each in finding.old], cancelled_in__state=Correction.State.DRAFT
    )
    if covered.count() == len(finding.old):
        return
    notice = Notice(_("Issued invoices would now come out differently"), [_summary(finding)], "warning")
    if request.user.has_perm("billing.add_correction"):
        notice.buttons = [Button(_("Correct them"), correction_url(scope), primary=True)]
    yield notice
    yield from obstacle_blocks(finding.changes)
    some = finding.changes[:COMPARED_SITES]
    yield comparison(
        [each for change in some for each in change.old], [each.charge for change in some for each in change.new]
    )


def _summary(finding: Finding) -> str:
    if not finding.changes:
        text = _("Invoices have been issued that this may affect. The first %(sites)s supply points' are unchanged.")
        return text % {"sites": CHECKED_SITES}
    old = finding.old
    invoices = Invoice.objects.filter(charge__in=old[:NAMED], cancels__isnull=True).order_by("pk")
    numbers = ", ".join([*invoices.values_list("number", flat=True), *("…" if len(old) > NAMED else "")])
    if finding.complete:
        text = _("Issued invoices affected: %(count)s (%(numbers)s).")
    else:
        text = _("Issued invoices affected: at least %(count)s (%(numbers)s).")
    return text % {"count": len(old), "numbers": numbers}


@extends(Contract)
def _on_a_contract(request: HttpRequest, contract: Contract) -> Iterator[Block | Button]:
    for block in affected_blocks(request, Scope((contract.pk,))):
        # Its blocks stand far down a long page, and buttons at the top.
        yield from (Button(_("Correct issued invoices"), each.url, primary=True) for each in block.buttons)
        yield block


@extends(Reading)
def _on_a_reading(request: HttpRequest, reading: Reading) -> Iterator[Block]:
    (edits := Edits()).note(reading, is_new=True)
    for scope in edits.scopes():
        yield from affected_blocks(request, scope)


def _on_a_price(request: HttpRequest, price: Any) -> Iterator[Block]:
    if scope := price_scope(price):
        yield from affected_blocks(request, scope)


def _admin_request() -> Any:
    request = getattr(HistoricalRecords.context, "request", None)
    match = getattr(request, "resolver_match", None)
    return request if match and match.app_name == "admin" else None


def _edits_of(request: HttpRequest) -> Edits:
    edits: Edits = vars(request).setdefault("billing_edits", Edits())
    return edits


def _note(instance: Any, created: bool = False, **kwargs: Any) -> None:
    """The apps beneath cannot call billing, so their pages' saves are heard here. This only ever adds a message."""
    if request := _admin_request():
        _edits_of(request).note(instance, is_new=created)
        transaction.on_commit(lambda: _announce(request), robust=True)


def _note_stored_price(sender: Any, instance: Any, **kwargs: Any) -> None:
    """A price that is moved to another month leaves its old one changed too."""
    if instance.pk and _admin_request() and (stored := sender.objects.filter(pk=instance.pk).first()):
        _edits_of(_admin_request()).note(stored)


def _note_import(instance: AuditEntry, **kwargs: Any) -> None:
    """An import writes this entry with all its rows in place, also for a preview, which is then rolled back."""
    if instance.action != "Imported a file" or not (request := _admin_request()):
        return
    edits = _edits_of(request)
    # Readings are saved in bulk, unheard, but the entry lists those that were replaced.
    if instance.details["kind"] == ReadingResource.kind:
        edits.note_meters(parse_code(row["meter_no"]) for row in instance.details["changed"])
    if "ticket" in request.POST:
        transaction.on_commit(lambda: _announce(request), robust=True)
        return
    for scope in edits.scopes():
        if (finding := look_into(scope, timezone.localdate())).changes or not finding.complete:
            then = _("Once the file is imported, you can correct them.")
            messages.warning(request, format_html("{} {}", _summary(finding), then))


def _announce(request: HttpRequest) -> None:
    if not (edits := vars(request).pop("billing_edits", None)):
        return
    for scope in edits.scopes():
        finding = look_into(scope, timezone.localdate())
        if finding.complete and not finding.changes:
            continue
        if request.user.has_perm("billing.add_correction"):
            then: str = format_html("<strong><u>{}</u></strong>", link(correction_url(scope), _("Correct them")))
        else:
            then = _("Ask a clerk to draft a correction.")
        messages.warning(request, format_html("{} {}", _summary(finding), then))


post_save.connect(_note_import, AuditEntry)
for _model in (*PRICES, *SITE_RECORDS):
    post_save.connect(_note, _model)
    post_delete.connect(_note, _model)
for _model in PRICES:
    pre_save.connect(_note_stored_price, _model)
    extends(_model)(_on_a_price)
