"""Moving: who leaves and who comes, as applications and visits. Nothing ends or starts until a visit is finished."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

from django.db import transaction
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from contracts import groups
from contracts.billing_data import lock_sites, locked_contract
from contracts.models import Contract, Customer, Meter, SupplyPoint
from contracts.reading_calendar import ReadingCalendar
from contracts.records import delete_record, save_contract, save_record
from contracts.starting import complete_terms
from fieldwork import visits
from fieldwork.models import Visit
from fieldwork.visits import Appointment
from office import audit
from office.access import Actor, require
from office.errors import Refused
from tariffs.engine.periods import Month
from tariffs.models import Tariff
from tariffs.pricebook import PriceBook

# They belong to the building, so they stay when its customer changes.
SITE_FACTS = ("equipment", "rated_input_kw", "rated_output_kw")


@dataclass(frozen=True, kw_only=True)
class MoveIn:
    """The customer and the site may be unsaved, and without numbers. What is blank is inherited from the site."""

    customer: Customer
    site: SupplyPoint
    appointment: Appointment
    # Unsaved, for a site that has none.
    meter: Meter | None = None
    tariff: Tariff | None = None
    district: str = ""
    # Whether it has what its tariff requires. None leaves it as before at the site.
    equipment: bool | None = None
    use: str = ""
    payment_method: str = ""


def last_contract(site: SupplyPoint) -> Contract | None:
    return site.contracts.filter(state=Contract.State.ACTIVE).order_by("start_date").last() if site.pk else None


@transaction.atomic
def move_in(arrival: MoveIn, *, actor: Actor, closing: Visit | None = None) -> Visit:
    """A new household: adds what is new, makes the application and books its opening, which it returns.

    `closing` is that of the move which it belongs to. If that is the same customer's, they go on paying as before.
    """
    require(actor, visits.ADD)
    customer, site, day = arrival.customer, arrival.site, arrival.appointment.day
    lock_sites([site.pk])
    before = last_contract(site)
    if before and not before.end_date and not visits.open_visits().filter(contract=before, kind="closing").exists():
        text = _("Contract %(other)s runs at %(site)s. Book that customer's move first.")
        raise Refused(text % {"other": before, "site": site})
    if before and not site.reading_day:
        # Its round went by the former contract's start, which says nothing after a move-in.
        site.reading_day = ReadingCalendar(PriceBook()).round_day(before, Month.of(day))
        save_record(site, actor=actor)
    if not (customer.pk or customer.address):
        customer.postal_code, customer.address = site.postal_code, site.address
    for record in (customer, site):
        if not record.pk:
            save_record(record, actor=actor)
    if meter := arrival.meter:
        meter.supply_point, meter.installed_on = site, meter.installed_on or day
        save_record(meter, actor=actor)
    if not site.meters.filter(removed_on=None).exists():
        raise Refused(_("Supply point %(site)s has no meter. Enter one.") % {"site": site})
    left = closing.contract if closing and closing.contract and closing.contract.customer_id == customer.pk else None
    application = _application(arrival, before, left)
    same_mandate = left and left.tariff.supplier_id == application.tariff.supplier_id
    is_active = same_mandate and left and left.mandate_state == Contract.MandateState.ACTIVE
    if same_mandate and left and application.payment_method == Contract.PaymentMethod.DEBIT:
        application.mandate_no = left.mandate_number
    save_contract(application, apply_for_mandate=not is_active, actor=actor)
    return visits.book_opening(application, arrival.appointment, closing=closing, actor=actor)


def _application(arrival: MoveIn, before: Contract | None, left: Contract | None) -> Contract:
    day, book = arrival.appointment.day, PriceBook()
    if not (tariff := arrival.tariff or (before.tariff if before else None)):
        raise Refused(_("The site has had no contract, so choose its tariff."))
    if not (definition := book.nearest_definition(tariff.pk, day)):
        raise Refused(_("%(tariff)s has no published version.") % {"tariff": tariff})
    made = Contract(customer=arrival.customer, supply_point=arrival.site, tariff=tariff, start_date=day, move_in=True)
    made.use = arrival.use or (before.use if before else Contract.Use.HOUSEHOLD)
    made.district = (arrival.district or (before.district if before else "")) if definition.districts else ""
    if len(codes := [each.code for each in definition.districts]) > 1 and made.district not in codes:
        raise Refused(_("Choose the district: %(names)s.") % {"names": ", ".join(d.name for d in definition.districts)})
    # `equipment` answers one tariff's question, and says nothing about another's.
    facts = [name for name in SITE_FACTS if name != "equipment" or (before and before.tariff_id == tariff.pk)]
    inherited = (groups.way_of(before, facts) if before else {}) | (groups.way_of(left) if left else {})
    for name, value in inherited.items():
        setattr(made, name, value)
    made.payment_method = arrival.payment_method or made.payment_method
    if arrival.equipment is not None:
        made.equipment = arrival.equipment
    if left and left.payment_method == Contract.PaymentMethod.CARD and left.tariff.supplier_id != tariff.supplier_id:
        # The reference is one supplier's with its processor.
        made.payment_method, made.card_ref = Contract.PaymentMethod.TRANSFER, ""
    return made


def obstacles(application: Contract) -> list[str]:
    """What the application still lacks before its opening can be finished."""
    try:
        return complete_terms(application, application.years.first(), PriceBook())
    except Refused as refusal:
        return [str(refusal)]


@transaction.atomic
def book_move(
    contract: Contract,
    leaving: Appointment,
    *,
    actor: Actor,
    postal_code: str = "",
    address: str = "",
    keep_address: bool = False,
    next_tenant: MoveIn | None = None,
    new_site: MoveIn | None = None,
) -> Visit:
    """Books the closing, which it returns, and the openings.

    With no forwarding address, `new_site` gives it, unless `keep_address`.
    """
    lock_sites([contract.supply_point_id, *([new_site.site.pk] if new_site else [])])
    contract = locked_contract(contract)
    if next_tenant and (next_tenant.site.pk != contract.supply_point_id or next_tenant.customer == contract.customer):
        raise Refused(_("The next tenant is another customer, at the same supply point."))
    if new_site and (new_site.customer != contract.customer or new_site.site.pk == contract.supply_point_id):
        raise Refused(_("The new site is another supply point, for the same customer."))
    if new_site and not (postal_code or address or keep_address):
        postal_code, address = new_site.site.postal_code, new_site.site.address
    closing = visits.book_closing(contract, leaving, postal_code=postal_code, address=address, actor=actor)
    for arrival in filter(None, (next_tenant, new_site)):
        move_in(arrival, closing=closing, actor=actor)
    return closing


def visits_of(closing: Visit) -> list[Visit]:
    return [closing, *closing.openings.exclude(state=Visit.State.CALLED_OFF)]


@transaction.atomic
def redate_move(days: Mapping[Visit, date], *, actor: Actor) -> None:
    """Gives a move's visits other days together, so that none is refused for passing another on the way."""
    lock_sites([visit.supply_point_id for visit in days])
    changed = [visit for visit, day in days.items() if day != visit.day]
    for visit in sorted(changed, key=lambda each: (each.kind == Visit.Kind.CLOSING) == (days[each] > each.day)):
        visits.rebook(visit, Appointment(days[visit], visit.time, visit.assignee, visit.note), actor=actor)


@transaction.atomic
def cancel_move(visit: Visit, *, reason: str, actor: Actor) -> None:
    """Calls off a closing with its openings, or one opening alone, and deletes the applications that wait for them."""
    openings = list(visit.openings.filter(state__in=Visit.OPEN))
    lock_sites([each.supply_point_id for each in (visit, *openings)])
    for each in (visit, *openings):
        each = visits.call_off_visit(each, reason=reason, actor=actor)
        if each.contract and each.contract.state == Contract.State.APPLIED:
            delete_record(each.contract, actor=actor)
    audit.record(actor, gettext_noop("Cancelled a move"), visit, reason.strip())
