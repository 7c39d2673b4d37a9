"""When an invoice with gas is to be paid, and what paying late costs."""

from collections.abc import Iterator, Mapping
from decimal import Decimal

from billing.documents.content import wording
from billing.documents.content.items import carried_onto, items_on
from billing.documents.pdf.page import Deadline
from billing.invoices.snapshot import TaxTotal, rate_of, totals_by_rate
from billing.models import Invoice
from tariffs.engine.bill import Bill
from tariffs.engine.periods import DAY

# The invoice's gas, by the id of the charge.
Bills = Mapping[int, Bill]


def _interest(bills: Bills) -> set[Decimal | None]:
    """The daily rates. None stands for a late price."""
    return {each.version.definition.payment.daily_interest_percent or None for each in bills.values()}


def _met_by_credits(invoice: Invoice) -> bool:
    return invoice.total <= 0 and invoice.has_further_charges


def deadlines(invoice: Invoice, bills: Bills) -> tuple[Deadline, ...]:
    if not invoice.due_on or _met_by_credits(invoice):
        return ()
    due, grace_until = f"{wording.day(invoice.due_on)}まで", invoice.grace_until or invoice.due_on
    if None not in _interest(bills):
        return (Deadline(label="お支払期限", amount=invoice.total, tax=invoice.tax, when=due),)
    parts = [
        TaxTotal(rate_of(each), bill.late, bill.late_tax)
        if (bill := bills.get(each.id))
        else TaxTotal(rate_of(each), each.amount or 0, each.tax or 0)
        for each in invoice.charges
    ]
    late = totals_by_rate(parts, carried_onto(invoice))
    return (
        Deadline(label="早収料金", amount=invoice.total, tax=invoice.tax, when=f"期限 {due}"),
        Deadline(
            label="遅収料金",
            amount=sum(each.total for each in late),
            tax=sum(each.tax for each in late),
            when=f"{'猶予後 ' if grace_until > invoice.due_on else ''}{wording.day(grace_until + DAY)}以降",
        ),
    )


def _what_is_raised(invoice: Invoice, bills: Bills) -> str:
    """After a credit the difference may be more than the bill, so its figures are given."""
    items = items_on(invoice)
    if all((each.amount or 0) >= 0 for each in items):
        return "差額がかかるのは、ガス料金だけです。" if items else ""
    raised = [each for each in bills.values() if each.late != each.early]
    gas, difference = sum(each.early for each in raised), sum(each.late - each.early for each in raised)
    return f"差額の{difference:,}円は、値引き前のガス料金{gas:,}円にかかります。" if difference else ""


def late_notes(invoice: Invoice, bills: Bills, *, final: bool = False) -> Iterator[str]:
    if not (invoice.grace_until and bills) or _met_by_credits(invoice):
        return
    interest, grace_until = _interest(bills), wording.day(invoice.grace_until)
    how = "別途" if final else "次回以降の料金に加えて"
    if None in interest:
        if invoice.grace_until != invoice.due_on:
            yield f"期限の後にも猶予期間があり、{grace_until}までのお支払いは早収料金のままです。"
        yield f"遅収料金と早収料金の差額は、{how}ご請求します。{_what_is_raised(invoice, bills)}"
    for rate in sorted(filter(None, interest)):
        where = "内訳に「延滞利息」とあるご使用場所では、" if len(interest) > 1 else ""
        base = "税抜のガス料金" if items_on(invoice) else "税抜料金"
        yield (
            f"{where}{grace_until}を過ぎたお支払いには、お支払期限の翌日から1日あたり{rate}%の"
            f"延滞利息（{base}に対して）を、{how}ご請求します。"
        )
