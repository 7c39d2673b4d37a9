"""The steps of a calculation, as blocks."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from typing import Any

from django.utils.translation import gettext as _

from billing.charges.compensation import basis as compensation
from billing.charges.compensation.statement import month_table
from billing.charges.explanation import Explanation
from billing.charges.gas import basis as gas
from billing.models.charges import COMPENSATION, Charge
from contracts.timeline import SubDial
from office.admin.blocks import Block, Table, badge, figure, yen
from office.local_dates import local_span
from tariffs.engine.text import show
from tariffs.engine.working import Step


def steps_table(title: str, steps: Iterable[Step], **options: Any) -> Table:
    rows: list[Any] = []
    for section, theirs in groupby((step.describe(_) for step in steps), key=lambda step: step["section"]):
        rows += [section] if section else []
        rows += [
            (
                step["label"],
                step["clause"],
                step["formula"],
                figure(step["unrounded"]),
                step["rounding"],
                figure(f"{step['value']} {step['unit']}".strip()),
            )
            for step in theirs
        ]
    return Table(
        title, [_("step"), _("clause"), _("formula"), _("before rounding"), _("rounding"), _("result")], rows, **options
    )


def _sub_meter_row(dial: SubDial) -> Sequence[Any]:
    text = _("%(meter)s: sub-meter, included above") if dial.same_site else _("%(meter)s: sub-meter, taken off")
    name = f"{text % {'meter': dial.meter}} ({local_span(dial.previous_on, dial.current_on)})"
    shown = [badge(_("Estimated"), "warning") if each is None else each for each in (dial.previous, dial.current)]
    return name, *shown, figure(f"({dial.usage:,})") if dial.same_site else -dial.usage


def basis_blocks(charge: Charge, explanation: Explanation) -> Iterator[Block]:
    """What it was worked out from: a gas charge's lines and dials, or a compensation's months."""
    if bill := explanation.bill:
        lines = [(line.label.render(_), line.detail.render(_), figure(show(line.amount))) for line in bill.lines]
        footer = [_("Early price"), "", yen(bill.early)]
        yield Table(_("Breakdown"), [_("item"), "", _("yen")], lines, footer, half=True)
        dials: list[Sequence[Any]] = [
            (
                dial.meter,
                dial.previous,
                badge(_("Estimated"), "warning") if dial.current is None else dial.current,
                dial.usage,
            )
            for dial in gas.stored_basis(charge).dials
        ]
        dials += map(_sub_meter_row, gas.stored_basis(charge).sub_dials)
        columns = [_("meter"), _("previous reading"), _("this reading"), _("usage (m³)")]
        yield Table(_("readings"), columns, dials, [_("Total"), "", "", charge.usage], half=True)
    elif charge.kind in COMPENSATION:
        table = month_table(compensation.stored_basis(charge), explanation.year_end)
        if table.rows:
            yield Table(_("Month by month"), table.columns, table.rows, table.footer)
