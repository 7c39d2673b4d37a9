"""The parts of an invoice or credit note for compensation or a one-off charge, with the statement."""

from datetime import date
from itertools import groupby
from typing import Any

from django.utils.translation import gettext

from billing.charges.compensation.basis import stored_basis
from billing.charges.compensation.statement import month_table
from billing.charges.explanation import Explanation
from billing.documents.content import wording
from billing.documents.content.wording import figure
from billing.documents.pdf.page import Grid, Row, Working
from billing.models import Invoice
from billing.models.charges import ONE_OFF, Kind
from tariffs.engine.periods import Month
from tariffs.engine.working import Step


def compensation_parts(invoice: Invoice, explanation: Explanation) -> dict[str, Any]:
    charge, due = invoice.charge, explanation.due
    assert due
    is_one_off = charge.kind in ONE_OFF
    name = charge.inputs["description"] if is_one_off else charge.get_kind_display()
    charged = due.amount if charge.lowered_to is None else charge.lowered_to
    rows = [Row(label=name, detail=f"条項 {due.clause}" if due.clause else "", amount=figure(due.amount))]
    if charged != due.amount:
        rows.append(Row(label="減額", amount=figure(charged - due.amount)))
    if charged != invoice.total:
        rows.append(Row(label="消費税等相当額", amount=figure(invoice.total - charged)))
    title = "請求書" if is_one_off or charge.kind in (Kind.PIPE_WORK, Kind.BACK_BILLING) else "補償料請求書"
    facts = [("対象期間" if invoice.total >= 0 else "元のお取引", wording.days(charge.start, charge.end))]
    if invoice.due_on:
        facts.append(("お支払期限", wording.day(invoice.due_on)))
    parts = {
        "title": wording.title("適格返還請求書" if invoice.total < 0 else title, invoice),
        "subject": name if is_one_off else f"{wording.month(charge.month)}分 {name}",
        "facts": tuple(facts),
        "rows": tuple(rows),
        "notes": (),
    }
    return (
        parts
        if is_one_off
        else parts | {"grids": _grids(invoice, explanation), "workings": _workings(explanation.steps)}
    )


def _cell(value: Any) -> str:
    if isinstance(value, Month):
        return wording.month(value)
    return wording.day(value) if isinstance(value, date) else value if isinstance(value, str) else figure(value)


def _grids(invoice: Invoice, explanation: Explanation) -> tuple[Grid, ...]:
    table = month_table(stored_basis(invoice.charge), explanation.year_end)
    rows = tuple(tuple(map(_cell, row)) for row in table.rows)
    grid = Grid(heading="月別の実績", columns=tuple(table.columns), rows=rows, footer=tuple(map(_cell, table.footer)))
    return (grid,) if rows else ()


def _workings(steps: list[Step]) -> tuple[Working, ...]:
    described = (step.describe(gettext) for step in steps)
    return tuple(
        Working(heading=section, rows=tuple(map(_row, theirs)))
        for section, theirs in groupby(described, key=lambda step: step["section"])
    )


def _row(step: dict[str, str]) -> Row:
    rounding = f" = {step['unrounded']}（{step['rounding']}）" if step["rounding"] else ""
    return Row(
        label=f"{step['label']}［{step['clause']}］" if step["clause"] else step["label"],
        detail=step["formula"] + rounding,
        amount=f"{step['value']} {step['unit']}".strip(),
    )
