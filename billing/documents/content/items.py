"""The rows of items and of carried surcharges, and the parts of an invoice that has items alone."""

from collections.abc import Iterator
from typing import Any

from billing.charges.items.basis import stored_basis
from billing.documents.content import wording
from billing.documents.content.wording import figure
from billing.documents.pdf.page import Row
from billing.invoices.snapshot import Carried, rate_of
from billing.models import Charge, Invoice, Item
from tariffs.engine.periods import Month

MARKS: dict[str, str] = {Item.Tax.REDUCED: "※", Item.Tax.EXEMPT: "（非課税）", Item.Tax.OUTSIDE: "（対象外）"}


def items_on(invoice: Invoice) -> list[Charge]:
    return [each for each in invoice.charges if each.item_id]


def item_name(charge: Charge) -> str:
    return f"{charge.inputs['description']}{MARKS.get(charge.inputs['tax'], '')}"


def item_row(charge: Charge) -> Row:
    basis, details = stored_basis(charge), []
    months = basis.months
    when = f"{wording.months(months)}分"
    if all(each.year == charge.month.year for each in months):
        when = when.replace(f"{charge.month.year}年", "")
    if len(months) > 1:
        details.append(f"{figure(basis.monthly)}円 × {len(months)}か月（{when}）")
    elif months and months != (charge.month,):
        details.append(when)
    if len(months) == 1 and (basis.brought_forward or basis.carried_forward):
        details.append(f"{figure(basis.monthly)}円")
    if basis.brought_forward:
        details.append(f"前回からの繰越 {figure(basis.brought_forward)}円")
    if basis.carried_forward:
        details.append(f"次回へ繰越 {figure(basis.carried_forward)}円")
    return Row(label=item_name(charge), detail="、".join(details), amount=figure(charge.amount))


def carried_onto(invoice: Invoice) -> list[Carried]:
    return [Carried(*each) for each in invoice.printed.get("carried", ())]


def carried_row(carried: Carried) -> Row:
    name = ("遅収加算額" if carried.rate else "延滞利息") + ("" if carried.amount > 0 else "の返還")
    return Row(
        label=name if carried.rate else name + MARKS[Item.Tax.EXEMPT],
        detail=f"{wording.month(Month.parse(carried.month))}分",
        amount=figure(carried.amount),
    )


def legend(invoice: Invoice) -> Iterator[str]:
    """A qualified invoice must say which lines bear the reduced rate."""
    if reduced := [each for each in items_on(invoice) if each.inputs["tax"] == Item.Tax.REDUCED]:
        yield f"内訳の※印は、軽減税率（{wording.percent(rate_of(reduced[0]))}）の対象です。"


def item_parts(invoice: Invoice) -> dict[str, Any]:
    charges = invoice.charges
    months = sorted({month for each in charges for month in stored_basis(each).months} or {invoice.month})
    facts = [("対象月" if invoice.total >= 0 else "元のお取引", f"{wording.months(months)}分")]
    if invoice.due_on:
        facts.append(("お支払期限", wording.day(invoice.due_on)))
    name = charges[0].inputs["description"] + (" ほか" if len(charges) > 1 else "")
    return {
        "title": wording.title("適格返還請求書" if invoice.total < 0 else "請求書", invoice),
        "subject": f"{wording.month(invoice.month)}分 {name}",
        "facts": tuple(facts),
        "rows": tuple(map(item_row, charges)),
        "notes": tuple(legend(invoice)),
    }
