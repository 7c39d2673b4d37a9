"""From a usage month's gas to the sales of month end, which go by the day of issue and include every kind."""

from collections import Counter, defaultdict
from typing import Any

from django.db.models import Sum
from django.utils.translation import gettext as _

from billing.invoices.snapshot import Carried
from billing.models import Invoice, InvoiceCharge
from billing.models.charges import Kind
from payments.figures.sales import MonthlySales, Volume, plain


def steps_to_month_end(sales: MonthlySales) -> list[tuple[str, Volume, Volume]]:
    """Each with its m³ and its yen with tax. They add up to the supplier's sales in month end."""
    month, gas = sales.month, sales.by()[()]
    issued = Invoice.objects.filter(supplier=sales.supplier, issued_on__range=(month.first_day, month.last_day))
    parts: defaultdict[str, Counter[str]] = defaultdict(Counter)
    for sign, documents in ((1, issued.filter(cancels=None)), (-1, issued.exclude(cancels=None))):
        for lines in (documents, InvoiceCharge.objects.filter(invoice__in=documents)):
            rows = lines.order_by().values_list("charge__kind", "charge__month")
            for kind, used_in, volume, amount in rows.annotate(Sum("charge__usage"), Sum("charge__amount")):
                part = "rest" if kind != Kind.GAS else "same" if used_in == month else "other"
                figures: dict[str, Any] = {"volume": sign * (volume or 0), "sales": sign * amount}
                parts[part].update(figures)
        for carried in documents.filter(printed__has_key="carried").values_list("printed__carried", flat=True):
            parts["rest"]["sales"] += sign * sum(Carried(*each).amount for each in carried)
    elsewhere = {name: parts["same"][name] - gas[name] for name in ("volume", "sales")}
    steps: list[tuple[str, Any]] = [
        (_("Gas of this usage month"), gas.figures),
        (_("Less what was issued or corrected in other months"), elsewhere),
        (_("Gas of other usage months, issued or corrected in this month"), parts["other"]),
        (_("Items, compensation, one-off charges and late surcharges"), parts["rest"]),
    ]
    return [(label, plain(each.get("volume", 0)), plain(each.get("sales", 0))) for label, each in steps]
