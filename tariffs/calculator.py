"""The calculator: one JSON request in, one answer out, from tariff files. Needs no database."""

import json
from collections.abc import Callable, Iterable, Iterator
from decimal import Decimal
from itertools import islice
from typing import Annotated, Any

from pydantic import Field, StrictBool, ValidationError

from tariffs.days_off import DaysOff
from tariffs.engine.bill import Bill, price_bill
from tariffs.engine.bill_inputs import BillInputs, Curtailment
from tariffs.engine.dues import Due
from tariffs.engine.eligibility import Facts, check_eligibility
from tariffs.engine.ending import settle_ending
from tariffs.engine.errors import CannotPrice, Cause
from tariffs.engine.fallback import district_under, out_of_season
from tariffs.engine.fuel import Fuel, adjust, average_fuel_price
from tariffs.engine.monthly_rules import FuelFormula
from tariffs.engine.payment import late_interest
from tariffs.engine.periods import Month
from tariffs.engine.quantities import Quantities
from tariffs.engine.revisions import check_tax_rate, cover
from tariffs.engine.schema import MOST_DIGITS, Day, Figure, Rate, Record, Signed, Whole, problems
from tariffs.engine.shortfall import settle_year
from tariffs.engine.text import translatable as _
from tariffs.engine.working import Step, Working
from tariffs.engine.year_inputs import EndingInputs, MonthFacts, YearInputs
from tariffs.files import shipped_tax_rates
from tariffs.shelf import Shelf

Answer = dict[str, Any]
MAX_LINE, MAX_DEPTH, SHOWN_FAULTS = 65_536, 8, 20
TOO_DEEP = f"The request is nested more than {MAX_DEPTH} levels deep."


class FuelRequest(Record):
    base: Whole
    coefficient: Figure
    cap: Whole | None = None
    tax_rate: Rate | None = None
    average: Whole | None = None
    lng: Figure | None = None
    lpg: Figure | None = None
    lng_weight: Figure | None = None
    lpg_weight: Figure | None = None

    def answer(self, shelf: Shelf) -> Answer:
        work = Working()
        weights = {"lng_weight": self.lng_weight or 0, "lpg_weight": self.lpg_weight or 0}
        formula = FuelFormula.model_validate(
            {"base": self.base, "coefficient": self.coefficient, "cap": self.cap} | weights
        )
        if self.average is not None:
            average = Decimal(self.average)
        elif self.lng is None or self.lpg is None or self.lng_weight is None or self.lpg_weight is None:
            raise CannotPrice(Cause.FUEL_PRICE, _("Give average, or all of lng, lpg, lng_weight and lpg_weight."))
        else:
            average = average_fuel_price(formula, self.lng, self.lpg, work)
        result = adjust(formula, average, shipped_tax_rates()[-1][1] if self.tax_rate is None else self.tax_rate, work)
        return {
            "average": int(result.average),
            "change": int(result.change),
            "adjustment": str(result.yen_per_m3),
            "working": _described(work.steps),
        }


class _Fuelled(Record):
    adjustment: Signed | None = None
    lng: Figure | None = None
    lpg: Figure | None = None

    @property
    def fuel(self) -> Fuel:
        return Fuel(adjustment=self.adjustment, lng=self.lng, lpg=self.lpg)


class _TariffRequest(Record):
    tariff: str
    district: str | None = None
    contract: Quantities = Quantities()

    def price(self, shelf: Shelf, **period: Any) -> Bill:
        versions = shelf.versions_of(self.tariff)
        inputs = BillInputs(district=self.district or "", contract=self.contract, **period)
        coverage = cover(versions, inputs.period, opening=inputs.opening)
        file = shelf.files_of(self.tariff)[coverage.spans[-1].version.id]
        if plan := out_of_season(file.name, file.definition, inputs.period.month):
            versions, site_district = (
                shelf.general_versions(file.supplier),
                file.definition.district_code(inputs.district),
            )
            coverage = cover(versions, inputs.period, opening=inputs.opening)
            district = district_under(coverage.spans[-1].version.definition, site_district)
            inputs = inputs.model_copy(update={"district": district, "out_of_season": plan})
        check_tax_rate(coverage, shipped_tax_rates())
        return price_bill(versions, inputs, DaysOff())


class BillRequest(_TariffRequest, _Fuelled):
    start: Day
    end: Day
    usage: Whole
    subsidy: Figure | None = None
    curtailment: Curtailment | None = None
    opening: StrictBool = False
    closing: StrictBool = False
    closed_by_supplier: StrictBool = False
    lengthened_by_supplier: StrictBool = False
    paid_on: Day | None = None

    def answer(self, shelf: Shelf) -> Answer:
        as_given = BillInputs.model_fields.keys() - {"district", "contract", "edition"}
        curtailments = [self.curtailment] if self.curtailment else []
        bill = self.price(shelf, fuel=self.fuel, curtailments=curtailments, **self.model_dump(include=as_given))
        answer: Answer = {"table": bill.rates.table.name} if bill.rates.table.name else {}
        terms, work = bill.version.definition.payment, Working()
        if self.paid_on:
            before_tax, due_on = bill.early - bill.early_tax, bill.deadlines.early_until
            answer["late_interest"] = late_interest(terms, before_tax, due_on, self.paid_on, work)
        return answer | {
            "basic": str(sum(portion.basic for portion in bill.portions)),
            "curtailment_discount": str(sum(portion.curtailment_discount for portion in bill.portions)),
            "unit_price": str(bill.rates.unit_price),
            "early": bill.early,
            "early_tax": bill.early_tax,
            "late": bill.late,
            "late_tax": bill.late_tax,
            "early_until": str(bill.deadlines.early_until),
            "grace_until": str(bill.deadlines.grace_until),
            "working": _described(bill.steps + work.steps),
        }


class EligibilityRequest(_TariffRequest):
    facts: Facts = Facts()

    def answer(self, shelf: Shelf) -> Answer:
        definition = shelf.versions_of(self.tariff)[-1].definition
        result = check_eligibility(definition, self.district or "", self.contract, self.facts)
        for condition, _required, actual, met in result.findings:
            if met is None:
                raise CannotPrice(
                    Cause.CONTRACT, _("Cannot check {kind}: {why}"), kind=condition.kind.value, why=actual
                )
        answer: Answer = {"failed": sorted(finding.condition.kind.value for finding in result.unmet)}
        if self.contract.monthly:
            answer["load_factor"] = result.load_factor
        if result.derived_capacity:
            answer["capacity"] = result.derived_capacity
        conditions = [
            {
                "kind": c.kind.value,
                "clause": c.clause,
                "required": required.render(),
                "actual": actual.render(),
                "met": met,
            }
            for c, required, actual, met in result.findings
        ]
        return answer | {"conditions": conditions, "working": _described(result.steps)}


class MonthRequest(_Fuelled):
    month: Month
    usage: Whole
    max_hourly: Figure | None = None
    daytime: Figure | None = None


class _MonthsRequest(_TariffRequest):
    months: Annotated[tuple[MonthRequest, ...], Field(min_length=1, max_length=12)]

    def facts(self, shelf: Shelf) -> dict[str, Any]:
        if any(file.definition.fallback for file in shelf.files_of(self.tariff)):
            raise CannotPrice(Cause.CONTRACT, _("The tariff has no compensation."))
        months = []
        for each in self.months:
            bill = self.price(
                shelf, start=each.month.first_day, end=each.month.last_day, usage=each.usage, fuel=each.fuel
            )
            figures = each.model_dump(include={"usage", "max_hourly", "daytime"})
            months.append(
                MonthFacts(month=each.month, version=bill.version.id, fuel=each.fuel, paid=bill.early, **figures)
            )
        return {"district": self.district or "", "contract": self.contract, "months": months}


class YearRequest(_MonthsRequest):
    general_total: Whole | None = None

    def answer(self, shelf: Shelf) -> Answer:
        inputs = YearInputs(general_total=self.general_total, **self.facts(shelf))
        year = settle_year(dict(enumerate(shelf.versions_of(self.tariff))), inputs)
        return {
            "average_price": str(year.average_price),
            "load_factor": year.load_factor,
            "paid": year.paid,
            "ceilings": year.ceilings,
            "charges": _charges([*year.excesses, *year.shortfalls]),
            "working": _described(year.steps),
        }


class TerminationRequest(_MonthsRequest):
    at_fault: StrictBool
    new_contract: Quantities | None = None
    pipe_cost: Whole | None = None

    def answer(self, shelf: Shelf) -> Answer:
        facts = self.facts(shelf)
        inputs = EndingInputs(
            last=facts["months"][-1],
            at_fault=self.at_fault,
            successor=self.new_contract,
            pipe_cost=self.pipe_cost,
            **facts,
        )
        ending = settle_ending(dict(enumerate(shelf.versions_of(self.tariff))), inputs)
        return {"charges": _charges(ending.dues), "working": _described(ending.steps)}


KINDS: dict[str, Callable[[Any], Any]] = {
    "fuel": FuelRequest.model_validate,
    "bill": BillRequest.model_validate,
    "eligibility": EligibilityRequest.model_validate,
    "year": YearRequest.model_validate,
    "termination": TerminationRequest.model_validate,
}


def _described(steps: list[Step]) -> list[dict[str, str]]:
    return [{key: text for key, text in step.describe().items() if text} for step in steps]


def _charges(dues: list[Due]) -> list[Answer]:
    return [{"month": str(due.month), "kind": due.kind, "amount": due.amount, "payable": due.payable} for due in dues]


def _is_too_deep(value: object, levels: int = MAX_DEPTH) -> bool:
    if not isinstance(value, dict | list):
        return False
    items = value.values() if isinstance(value, dict) else value
    return not levels or any(_is_too_deep(item, levels - 1) for item in items)


def calculate(request: object, shelf: Shelf | None = None) -> Answer:
    """The answer, or {"error": why}."""
    if not isinstance(request, dict) or not isinstance(kind := request.get("kind"), str) or kind not in KINDS:
        return {"error": f"A request is an object whose kind is one of {', '.join(KINDS)}."}
    if _is_too_deep(request):
        return {"error": TOO_DEEP}
    try:
        parsed = KINDS[kind]({key: value for key, value in request.items() if key != "kind"})
        return dict(parsed.answer(shelf or Shelf()))
    except ValidationError as error:
        faults = (": ".join(filter(None, [".".join(map(str, at)), why.render()])) for at, why in problems(error))
        return {"error": "; ".join(islice(faults, SHOWN_FAULTS))}
    except CannotPrice as error:
        return {"error": str(error)}


def _integer(digits: str) -> int | Decimal:
    """Parses a JSON integer. One that is too long is left for the schema to refuse, which can name the field."""
    return int(digits) if len(digits) <= MOST_DIGITS else Decimal(digits)


def _answer(line: bytes, shelf: Shelf) -> Answer:
    if len(line) > MAX_LINE:
        return {"error": f"The line is longer than {MAX_LINE:,} bytes."}
    try:
        request = json.loads(line, parse_float=Decimal, parse_int=_integer, parse_constant=str)
    except RecursionError:
        return {"error": TOO_DEEP}
    except ArithmeticError:
        return {"error": "A number has too many digits."}
    except ValueError as error:
        return {"error": f"The line is not JSON: {error}"}
    return calculate(request, shelf)


def answer_lines(lines: Iterable[bytes], shelf: Shelf | None = None) -> Iterator[str]:
    """One line of JSON for each line that is not blank."""
    shelf = shelf or Shelf()
    return (json.dumps(_answer(line, shelf)) for line in lines if len(line) > MAX_LINE or line.strip())
