"""Every example plan as a tariff of one supplier, with a different figure in each monthly series."""

from decimal import Decimal

from tariffs.calculator import calculate
from tariffs.files import example_versions
from tariffs.models import Adjustment, Subsidy
from tariffs.shelf import Shelf
from tests.billing.price_tools.history import flat, hngas, tariff
from tests.contracts.making import month

# Some examples are at 8% tax, which no bill of 2026 can be.
TODAYS_TAX = {"tax_rate": Decimal("0.10"), "examples": ()}
EXAMPLES = {
    each.tariff: each.model_copy(update={"definition": each.definition.model_copy(update=TODAYS_TAX)})
    for each in example_versions()
}
OPTIONS = ["dryer", "floor", "electricity", "thirteen", "debit"]
# By series, and whether it is before tax.
ADJUSTMENTS = {("", False): "3.21", ("", True): "-2.345", ("estate", True): "12.68", ("estate", False): "99"}


def enter_examples(*months):
    for each in months:
        for (series, before_tax), yen in ADJUSTMENTS.items():
            Adjustment.objects.create(
                supplier=hngas(), month=month(each), series=series, before_tax=before_tax, adjustment=Decimal(yen)
            )
        Subsidy.objects.create(month=month(each), yen_per_m3=15)
        Subsidy.objects.create(month=month(each), yen_per_m3=77, series="prefecture")
    tariff("general", flat(1000, 200), is_general=True)
    return {code: tariff(code, file.definition) for code, file in EXAMPLES.items()}


def options_under(code):
    return EXAMPLES[code].definition.options_that_matter(OPTIONS)


def calculated(code, usage, **more):
    """June 2026's bill from the calculator, which reads nothing from the database."""
    pricing = EXAMPLES[code].definition.pricing
    request = {"kind": "bill", "tariff": code, "start": "2026-05-12", "end": "2026-06-10", "usage": str(usage)}
    request |= {"contract": {"capacity": 2}, "subsidy": "15", "options": list(options_under(code))}
    if pricing.adjusted:
        name = "adjustment_before_tax" if pricing.before_tax else "adjustment"
        request[name] = ADJUSTMENTS[pricing.adjustment_series, pricing.before_tax]
    found = calculate(request | more, Shelf(EXAMPLES.values()))
    assert "error" not in found, found
    return found["early"]
