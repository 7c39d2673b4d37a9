"""Whether a contract meets its tariff's conditions, and the grounds on which the supplier may refuse it."""

from collections.abc import Container, Iterator
from datetime import date

from django.db.models import Q
from django.utils import timezone
from django.utils.translation import gettext as _

from contracts.hooks import arrears_checks
from contracts.models import Contract, ContractYear, Customer
from contracts.sub_meters import counted_meters
from contracts.years import terms_for, year_of
from office.local_dates import local
from tariffs.engine.eligibility import Eligibility, Facts, check_eligibility
from tariffs.engine.errors import CannotPrice, Cause
from tariffs.engine.periods import DAY, Month, a_year_after
from tariffs.engine.quantities import Quantities
from tariffs.engine.text import translatable
from tariffs.engine.yearly_rules import ConditionKind
from tariffs.pricebook import PriceBook


def assess(contract: Contract, terms: ContractYear | None, book: PriceBook, *, on: date = date.min) -> Eligibility:
    """Raises CannotPrice if the tariff has no version, or the quantities contradict each other."""
    day = max(on, contract.start_date, terms.first_month.first_day if terms else on)
    if not (definition := book.nearest_definition(contract.tariff_id, day)):
        raise CannotPrice(
            Cause.VERSION, translatable("No published version of the tariff is in force on {day}."), day=day
        )
    sizes = [
        meter.size for meter in counted_meters(list(contract.supply_point.meters.all())) if meter.removed_on is None
    ]
    facts = Facts(
        equipment=contract.equipment,
        curtailment=contract.consents_to_curtailment,
        meter_capacity=sum(sizes) if sizes else None,
        rated_input_kw=contract.rated_input_kw,
        rated_output_kw=contract.rated_output_kw,
    )
    return check_eligibility(definition, contract.district, terms.quantities() if terms else Quantities(), facts)


def describe_unmet(eligibility: Eligibility, *, unknown_too: bool = True, known: Container[str] = ()) -> list[str]:
    return [
        _("%(name)s (clause %(clause)s): required %(required)s, actual %(actual)s")
        % {
            "name": _(condition.kind.label),
            "clause": condition.clause,
            "required": required.render(_) or "-",
            "actual": actual.render(_),
        }
        for condition, required, actual, met in eligibility.unmet
        if (unknown_too or met is not None) and condition.kind not in known
    ]


def meter_warnings(site_id: int, book: PriceBook | None = None) -> list[str]:
    """For whoever has just added, exchanged or resized a meter: the conditions that the site's meters now break."""
    book, today, warnings = book or PriceBook(), timezone.localdate(), []
    others = set(ConditionKind) - {ConditionKind.METER_CAPACITY}
    contracts = Contract.objects.filter(Q(end_date__isnull=True) | Q(end_date__gte=today), supply_point=site_id)
    for contract in contracts.select_related("supply_point"):
        try:
            found = assess(contract, terms_for(list(contract.years.all()), Month.of(today)), book, on=today)
        except CannotPrice:
            continue  # its bills are held, and say why
        warnings += [
            _("With these meters, contract %(contract)s fails a condition of its tariff. %(unmet)s")
            % {"contract": contract, "unmet": unmet}
            for unmet in describe_unmet(found, unknown_too=False, known=others)
        ]
    return warnings


def _in_arrears(customer: Customer, today: date) -> bool:
    return customer.in_arrears or any(check(customer, today) for check in arrears_checks)


def cautions(contract: Contract, book: PriceBook, today: date) -> Iterator[str]:
    """Grounds on which the supplier may, but need not, refuse the application."""
    definition = book.nearest_definition(contract.tariff_id, contract.start_date)
    if definition and definition.term.arrears_clause and _in_arrears(contract.customer, today):
        yield _("The customer is in arrears (clause %(clause)s).") % {"clause": definition.term.arrears_clause}
    if book.tariffs[contract.tariff_id].is_general:
        return
    earlier = contract.supply_point.contracts.filter(
        customer=contract.customer, state=Contract.State.ACTIVE, start_date__lt=contract.start_date
    )
    for other in earlier.exclude(end_cause=Contract.EndCause.EXPIRY).exclude(temporary_disuse=True):
        if not (other_definition := book.nearest_definition(other.tariff_id, other.end_date or contract.start_date)):
            continue
        last_month = Month.of(contract.start_date - DAY)
        if not other.end_date and year_of(other, list(other.years.all()), last_month).last == last_month:
            continue  # it will end with its term
        term, same_tariff = other_definition.term, other.tariff_id == contract.tariff_id
        straight_after = other.end_date is None or other.end_date + DAY == contract.start_date
        if straight_after and not same_tariff and term.switching_clause:
            yield _("This leaves contract %(other)s in mid-term for another tariff (clause %(clause)s).") % {
                "other": other,
                "clause": term.switching_clause,
            }
        elif (
            other.end_date
            and term.reapplication_clause
            and (same_tariff or term.reapplication_covers_other_tariffs)
            and contract.start_date < a_year_after(other.end_date)
        ):
            yield _("Contract %(other)s ended early on %(day)s, less than a year before (clause %(clause)s).") % {
                "other": other,
                "day": local(other.end_date),
                "clause": term.reapplication_clause,
            }
