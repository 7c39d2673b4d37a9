"""Factories for sample records. Days are written as text."""

from datetime import date
from decimal import Decimal
from itertools import count

from contracts.billing_data import load_billing_data
from contracts.ending import EndingRequest, end_contract
from contracts.models import Contract, ContractYear, Customer, Meter, Reading, SupplyPoint
from contracts.models.contracts import MONTH_FIELDS
from contracts.starting import activate
from office import audit
from tariffs.engine.periods import Month
from tariffs.models import Tariff, TariffVersion

HEATING, TIME_OF_DAY, AIRCON = "hngas-hot-water-heating", "hngas-time-of-day-b", "hngas-commercial-aircon"
COGENERATION, YUGAWARA, GENERAL = "tosai-cogeneration-a", "yugawara-commercial", "hngas-general"
EVEN = dict.fromkeys(MONTH_FIELDS, 1000)
# Quantities that meet each tariff's conditions.
FIGURES = {
    TIME_OF_DAY: {**EVEN, "max_hourly": 10, "daytime": 700, "take_or_pay": 9000},
    AIRCON: {**EVEN, "take_or_pay": 9000},
    COGENERATION: {**EVEN, "max_hourly": 10, "take_or_pay": 9000},
    YUGAWARA: {**EVEN, "take_or_pay": 9600},
}
day, month = date.fromisoformat, Month.parse
_numbers = count(1)


def general_tariff():
    heating = TariffVersion.objects.get(tariff__code=HEATING)
    tariff = Tariff.objects.create(supplier=heating.tariff.supplier, code=GENERAL, name="見本一般料金", is_general=True)
    definition = {name: heating.definition[name] for name in ("tax_rate", "payment")}
    definition["tables"] = [{"basic": "1000", "unit_price": "200"}]
    TariffVersion.objects.create(
        tariff=tariff, effective_from=heating.effective_from, definition=definition, state=heating.state
    )
    return tariff


def customer(**fields):
    defaults = {
        "number": f"C{next(_numbers):06d}",
        "name": "見本 太郎",
        "postal_code": "100-0001",
        "address": "見本町1",
    }
    return Customer.objects.create(**defaults | fields)


def site(reading_day=10, **fields):
    defaults = {"number": f"S{next(_numbers):06d}", "postal_code": "100-0001", "address": "見本町1"}
    return SupplyPoint.objects.create(reading_day=reading_day, **defaults | fields)


def meter(at, installed_on="2025-04-11", initial=100, **fields):
    defaults = {"number": f"M{next(_numbers):06d}", "size": 16, "installed_on": day(installed_on)}
    return Meter.objects.create(supply_point=at, initial_reading=initial, **defaults | fields)


def application(tariff=HEATING, start="2025-04-11", at=None, figures=None, **fields):
    """At a new site, which gets one meter that shows 100, unless `at` is given."""
    if not at:
        meter(at := site(), start)
    defaults = {
        "number": f"K{next(_numbers):06d}",
        "customer": fields.get("customer") or customer(),
        "district": "45MJ" if tariff == HEATING else "",
        "equipment": True,
        "consents_to_curtailment": True,
        "rated_output_kw": 10,
    }
    made = Contract.objects.create(
        tariff=Tariff.objects.get(code=tariff), start_date=day(start), supply_point=at, **defaults | fields
    )
    if tariff in FIGURES:
        figures = FIGURES[tariff] | (figures or {})
        ContractYear.objects.create(contract=made, **{"first_month": made.default_first_month} | figures)
    return made


def contract(*args, **kwargs):
    return activate(application(*args, **kwargs), actor=None)


def meter_of(owner):
    return owner.supply_point.meters.order_by("pk").first()


def read(what, on, value=None, kind="actual", **fields):
    """`what` is a meter, or a contract for its first meter. Without a value it is an estimate."""
    return Reading.objects.create(
        meter=what if isinstance(what, Meter) else meter_of(what),
        date=day(on),
        value=None if value is None else Decimal(value),
        kind="estimated" if value is None else kind,
        **fields,
    )


def end(owner, on, dial=None, cause="customer", actor=None, **more):
    dials = {} if dial is None else {meter_of(owner): Decimal(dial)}
    return end_contract(owner, EndingRequest(day=day(on), cause=cause, dials=dials, **more), actor=actor)


def fresh(record):
    return type(record).objects.get(pk=record.pk)


def timeline(owner):
    return load_billing_data([fresh(owner)])[0].timeline


def periods(owner):
    """Each period's first day, last day and usage, or what is wrong instead of the usage."""
    return [
        (str(each.period.start), str(each.period.end), str(each.problem) if each.problem else each.usage)
        for each in timeline(owner).periods
    ]


def usages(owner):
    return [usage for _start, _end, usage in periods(owner)]


def actions(record):
    return [entry.action for entry in audit.trail(record)]
