"""Telling whoever changes a reading, a price or a contract which issued invoices that affects."""

from collections.abc import Iterator
from typing import Any

from django.contrib import messages
from django.db import transaction
from django.http import HttpRequest
from django.utils import timezone
from django.utils.html import format_html
from django.utils.http import urlencode
from django.utils.translation import gettext as _

from billing.admin.comparing import comparison, obstacle_blocks, waiting_blocks
from billing.invoices.carrying import invoices_by_charge
from billing.invoices.corrections.scope import (
    CHECKED_SITES,
    PRICES,
    SITE_RECORDS,
    Edits,
    Finding,
    Scope,
    find_affected,
    price_scope,
)
from billing.models import Charge, Correction
from contracts.imports.readings import ReadingResource
from contracts.models import Contract, Reading
from office.admin.blocks import Block, Button, Notice, admin_url, link
from office.files.values import parse_code
from office.hooks import file_imported, record_blocks, record_changed

NAMED, COMPARED_SITES = 5, 10


def correction_url(scope: Scope) -> str:
    return f"{admin_url(Correction, 'new')}?{urlencode(scope.query(), doseq=True)}"


def affected_blocks(request: HttpRequest, scope: Scope) -> Iterator[Block]:
    finding = find_affected(scope, timezone.localdate())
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
    on = invoices_by_charge(each.pk for each in finding.old)
    invoices = sorted({theirs[-1].number for theirs in on.values()})
    numbers = ", ".join([*invoices[:NAMED], *("…" if len(invoices) > NAMED else "")])
    # A month that was approved with no bill counts too, since correcting it may give it one.
    count = len(invoices) + sum(each.pk not in on for each in finding.old)
    if finding.complete:
        text = _("Issued invoices affected: %(count)s (%(numbers)s).")
    else:
        text = _("Issued invoices affected: at least %(count)s (%(numbers)s).")
    return text % {"count": count, "numbers": numbers}


@record_blocks(Contract).connect
def _on_a_contract(request: HttpRequest, contract: Contract) -> Iterator[Block | Button]:
    for block in affected_blocks(request, Scope((contract.pk,))):
        # The blocks are far down a long page, so the button is repeated at the top.
        yield from (Button(_("Correct issued invoices"), each.url, primary=True) for each in block.buttons)
        yield block


@record_blocks(Reading).connect
def _on_a_reading(request: HttpRequest, reading: Reading) -> Iterator[Block]:
    (edits := Edits()).note(reading, is_new=True)
    for scope in edits.scopes():
        yield from affected_blocks(request, scope)


def _on_a_price(request: HttpRequest, price: Any) -> Iterator[Block]:
    if scope := price_scope(price):
        yield from affected_blocks(request, scope)


def _edits_of(request: HttpRequest) -> Edits:
    edits: Edits = vars(request).setdefault("billing_edits", Edits())
    return edits


def _note_change(request: HttpRequest, before: Any, after: Any) -> None:
    # Both, since a price that is moved to another month changes the old month too.
    for record in filter(None, (before, after)):
        _edits_of(request).note(record, is_new=before is None)
    transaction.on_commit(lambda: _warn_of_affected(request), robust=True)


@file_imported.connect
def _note_import(request: HttpRequest, kind: str, changed_rows: list[dict[str, Any]], is_preview: bool) -> None:
    edits = _edits_of(request)
    # Readings are saved in bulk, which `record_changed` does not report.
    if kind == ReadingResource.kind:
        edits.note_meters(parse_code(row["meter_no"]) for row in changed_rows)
    if not is_preview:
        transaction.on_commit(lambda: _warn_of_affected(request), robust=True)
        return
    for scope in edits.scopes():
        if (finding := find_affected(scope, timezone.localdate())).changes or not finding.complete:
            then = _("Once the file is imported, you can correct them.")
            messages.warning(request, format_html("{} {}", _summary(finding), then))


def _warn_of_affected(request: HttpRequest) -> None:
    if not (edits := vars(request).pop("billing_edits", None)):
        return
    for scope in edits.scopes():
        finding = find_affected(scope, timezone.localdate())
        if finding.complete and not finding.changes:
            continue
        if request.user.has_perm("billing.add_correction"):
            then: str = format_html("<strong><u>{}</u></strong>", link(correction_url(scope), _("Correct them")))
        else:
            then = _("Ask a clerk to draft a correction.")
        messages.warning(request, format_html("{} {}", _summary(finding), then))


for _model in (*PRICES, *SITE_RECORDS):
    record_changed(_model).connect(_note_change)
for _model in PRICES:
    record_blocks(_model).connect(_on_a_price)
