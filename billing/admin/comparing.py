"""Issued charges beside what would replace them."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import zip_longest
from typing import Any

from django.utils.html import format_html
from django.utils.translation import gettext as _

from billing.admin import shared
from billing.invoices.carrying import invoices_by_charge
from billing.invoices.corrections.affected import Change
from billing.invoices.corrections.reissuing import item_changes
from billing.models import Correction
from billing.models.charges import Charge, Kind
from office.admin.blocks import Block, Notice, Table, figure, link, unbroken, yen, yen_text
from office.batches import grouped

OBSTACLES_SHOWN = 10


def difference(amount: int) -> str:
    return figure(format_html("<strong>{}{}</strong>", "+" if amount > 0 else "", yen_text(amount)))


def total(charges: Sequence[Charge]) -> int:
    return sum(each.amount or 0 for each in charges)


def comparison(old: Sequence[Charge], new: Sequence[Charge], **options: Any) -> Table:
    """Each charge comes with its contract and customer. A new one need not be saved."""
    on = invoices_by_charge(each.pk for each in (*old, *new) if each.pk)
    # The invoice that is cancelled, and the one that was issued instead.
    invoices = {each.pk: on[each.pk][at] for side, at in ((old, -1), (new, 0)) for each in side if on[each.pk]}
    successors = grouped(new, "replaces_id")
    rows: list[Any] = []
    pairs: list[tuple[Charge | None, Charge | None]] = []
    for charge in old:
        pairs += zip_longest([charge], successors.pop(charge.pk, ()))
    pairs += [(None, each) for rest in successors.values() for each in rest]

    def side(charge: Charge | None) -> list[Any]:
        if charge is None:
            return ["–", "", ""]
        what = charge.inputs.get("description") or (charge.get_kind_display() if charge.kind != Kind.GAS else "")
        days = link(charge, shared.period(charge)) if charge.pk else shared.period(charge)
        invoice = link(invoices[charge.pk], unbroken(invoices[charge.pk])) if charge.pk in invoices else ""
        return [format_html("<p>{}</p><p>{}</p><p>{}</p>", days, what, invoice), charge.usage, yen(charge.amount)]

    heading = None
    for before, after in sorted(pairs, key=lambda pair: _either(pair).contract.supply_point_id):
        contract = _either((before, after)).contract
        if heading != (heading := f"{contract.number} {contract.customer.name}"):
            rows.append(heading)
        moved = total([after] if after else []) - total([before] if before else [])
        rows.append([*side(before), *side(after), difference(moved)])
    columns = [_("as issued"), _("usage (m³)"), _("old amount"), _("as corrected"), _("usage (m³)"), _("new amount")]
    footer = [_("Total"), "", yen(total(old)), "", "", yen(total(new)), difference(total(new) - total(old))]
    if any(on[each.pk] and on[each.pk][0].total != each.amount for each in old):
        whole = _("Each invoice is cancelled whole and issued again. What is not shown here stays as it is.")
        options["note"] = f"{whole} {options.get('note', '')}".strip()
    return Table(_("Old and new"), [*columns, _("difference")], rows, footer, **options)


def item_blocks(old: Sequence[Charge], new: Sequence[Charge]) -> Iterator[Block]:
    if changes := item_changes(old, new):
        rows = [
            (it.contract, it.inputs["description"], it.month, yen(before), yen(after), difference(after - before))
            for it, before, after in changes
        ]
        columns = [_("contract"), _("item"), _("usage month"), _("old amount"), _("new amount"), _("difference")]
        note = _("They are not in the totals above. A later run bills whatever of them is still due, except a fee.")
        yield Table(_("Items that are cancelled or changed with it"), columns, rows, note=note)


def _either(pair: tuple[Charge | None, Charge | None]) -> Charge:
    return next(filter(None, pair))


def flag_blocks(new: Iterable[Charge]) -> Iterator[Block]:
    if notes := [f"{charge}: {text}" for charge in new if charge.flags for text in charge.note_texts()]:
        note = shared.first_of(OBSTACLES_SHOWN, len(notes))
        yield Notice(_("Check before approving"), notes[:OBSTACLES_SHOWN], "warning", note=note)


def waiting_blocks(old: Sequence[Charge]) -> Iterator[Block]:
    waiting = Correction.objects.filter(state=Correction.State.DRAFT, cancels__in=old).distinct()
    if links := [link(correction) for correction in waiting]:
        note = _("Approve or reject it before another is drafted for the same invoices.")
        yield Notice(_("A correction waits for approval"), links, "warning", note=note)


def obstacle_blocks(changes: Sequence[Change]) -> Iterator[Block]:
    if obstacles := [obstacle for change in changes for obstacle in change.obstacles]:
        note = shared.first_of(OBSTACLES_SHOWN, len(obstacles))
        yield Notice(_("These cannot be billed anew yet"), obstacles[:OBSTACLES_SHOWN], "bad", note=note)
