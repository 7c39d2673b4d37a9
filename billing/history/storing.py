"""Changes the history of a batch of contracts, and brings into line what follows from it."""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from operator import attrgetter
from typing import Any

from django.db import transaction
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from billing.charges.drafting import draft, run_kind
from billing.history.deriving import Finding, Site, derive
from billing.history.issued import FIGURES, Edit, Issued, rests_on
from billing.models.charges import ONE_OFF, OPEN, Charge, Kind, state_in
from contracts.billing_data import locked_contract
from contracts.concessions.actions import APPROVE
from contracts.hooks import contracts_changed
from contracts.models import Contract, Meter, OldBill, Reading, Suspension
from contracts.readings import discard_reading, reversals
from contracts.sub_meters import meters_at
from contracts.units import Units
from office import audit
from office.access import Actor, require, require_reason
from office.batches import grouped
from office.db import bulk, in_lists
from office.errors import Refused
from office.imports.saving import save_all
from office.local_dates import local, local_span
from office.models import OfficeSettings
from tariffs.engine.periods import DAY, Month
from tariffs.pricebook import PriceBook

COLUMNS = FIGURES | {"end", "reading", "invoice_no"}


class Circumstances:
    """What does not change from one batch to the next."""

    def __init__(self, actor: Actor, today: date) -> None:
        self.actor, self.today, self.book, self.units = actor, today, PriceBook(), Units()
        self.needs_approver = bool(actor and OfficeSettings.load().second_person and not actor.has_perm(APPROVE))


class Histories:
    """The caller has locked the sites. It changes `bills`, calls `check` for each changed contract, and `save`."""

    def __init__(self, contracts: Sequence[Contract], given: Circumstances) -> None:
        self.given, ids = given, in_lists.keys(each.id for each in contracts)
        sites = {each.supply_point_id for each in contracts}
        self.bills: dict[int, dict[tuple[str, date], OldBill]] = {each.id: {} for each in contracts}
        self._stored: dict[int, dict[str, Any]] = {}
        for bill in bulk.load(OldBill.objects.filter(contract__in=ids)):
            self.bills[bill.contract_id][bill.kind, bill.end] = bill
            self._stored[bill.id] = vars(bill).copy()
        self._meters, self._behind = meters_at(sites, lean=True)
        meter_ids = in_lists.keys(meter.id for site in sites for meter in self._meters[site])
        self._readings = grouped(bulk.load(Reading.objects.filter(meter__in=meter_ids)), "meter_id")
        self._suspensions = grouped(Suspension.objects.filter(contract__in=ids), "contract_id")
        at_sites = Contract.objects.filter(supply_point__in=in_lists.keys(sites)).order_by()
        columns = ("id", "number", "supply_point_id", "state", "start_date", "end_date")
        self._at_sites = grouped(bulk.load(at_sites, *columns), "supply_point_id")
        self._issued = Issued(contracts, self._at_sites, given.book)
        self._contracts: list[Contract] = []
        self._edited: list[OldBill] = []
        self._dials: list[Reading] = []

    def check(self, contract: Contract, removed: OldBill | None = None) -> Iterator[Finding]:
        bills, site_id, before = self.bills[contract.id].values(), contract.supply_point_id, contract.history_until
        units = self.given.units.of(contract, ())
        stops, tenths = self._suspensions[contract.id], units.tenths if units else None
        site = Site(contract, self._meters[site_id], site_id in self._behind, stops, tenths)
        gas = sorted([each for each in bills if each.kind == OldBill.GAS], key=attrgetter("end"))
        yield from derive(site, gas)
        edits = [Edit(bill, columns) for bill in bills if (columns := self._changed(bill))]
        self._edited += [each.bill for each in edits]
        edits += [Edit(removed, COLUMNS)] if removed else []
        contract.history_until = gas[-1].end if gas else None
        self._contracts.append(contract)
        yield from self._issued.objections(contract, edits, before)
        if len(self._at_sites[site_id]) > 1:
            yield from self._under_other_contracts(contract, gas)
        for bill, columns in edits:
            if bill.id and "reading" in columns:
                yield from self._follow_mended_dial(site, bill, is_removed=bill is removed)
        if gas and gas[-1].end != before:
            yield from self._hidden_periods(site, gas[-1], before)
        if gas and (gas[-1].end != before or "reading" in self._changed(gas[-1])):
            yield from self._hand_over_dial(site, gas[-1])

    def _changed(self, bill: OldBill) -> frozenset[str]:
        if not bill.id:
            return COLUMNS
        stored, now = self._stored[bill.id], vars(bill)
        return frozenset([name for name in COLUMNS if stored[name] != now[name]])

    def _under_other_contracts(self, contract: Contract, gas: list[OldBill]) -> Iterator[Finding]:
        for other in self._at_sites[contract.supply_point_id]:
            if other.id != contract.id and other.state == Contract.State.ACTIVE:
                for bill in (each for each in gas if other.start_date <= each.end <= (other.end_date or date.max)):
                    text = _("Contract %(other)s was still running on %(day)s.")
                    yield Finding([bill], "end", text % {"other": other, "day": local(bill.end)}, refuses=True)

    def _hidden_periods(self, site: Site, last: OldBill, before: date | None) -> Iterator[Finding]:
        """History that covers periods which Kenshin has readings for takes them off the bills."""
        since = max(site.contract.start_date - DAY, before or date.min)
        readings = (each for meter in site.meters for each in self._readings[meter.id])
        days = [each.date for each in readings if each.kind in Reading.ENDS_A_PERIOD and since < each.date <= last.end]
        if days and self.given.needs_approver:
            text = _("Kenshin has readings for %(days)s, and would no longer bill them. An approver must import this.")
            yield Finding([last], "end", text % {"days": local_span(since + DAY, max(days))}, refuses=True)

    def _reading_on(self, meter: Meter, day: date) -> Reading | None:
        readings = self._readings[meter.id]
        return next((each for each in readings if each.date == day and each.kind != Reading.Kind.OPENING), None)

    def _follow_mended_dial(self, site: Site, bill: OldBill, *, is_removed: bool) -> Iterator[Finding]:
        """A reading that was taken from the row goes with it."""
        meter, former = site.sole_meter(bill.end, bill.end), self._stored[bill.id]["reading"]
        if not (meter and (reading := self._reading_on(meter, bill.end)) and reading.value == former):
            return
        if is_removed:
            self._readings[meter.id].remove(reading)
            discard_reading(reading, self.given.actor)
        elif bill.reading is not None:
            yield from self._set_dial(site, meter, reading, bill)

    def _hand_over_dial(self, site: Site, last: OldBill) -> Iterator[Finding]:
        """The last row's `reading` becomes a reading of the meter, which the first period is counted from."""
        meter, dial = site.sole_meter(last.end, last.end), last.reading
        if not meter or dial is None:
            return
        if not meter.in_place(last.end):
            yield from _before_the_start(site, meter, last, dial)
            return
        reading = self._reading_on(meter, last.end)
        if reading and reading.value is not None:
            if "reading" in last.derived or dial in (reading.value, int(reading.value)):
                return
            text = _("This replaces the stored reading of %(value)s.") % {"value": f"{reading.value.normalize():f}"}
            yield Finding([last], "reading", text)
        elif "reading" in last.derived:
            text = _("There is no reading, so the first period is counted from %(dial)s, which the usage gives.")
            yield Finding([last], "reading", text % {"dial": f"{dial.normalize():f}"})
        if not reading:
            self._readings[meter.id].append(reading := Reading.new(meter_id=meter.id, date=last.end))
        yield from self._set_dial(site, meter, reading, last)

    def _set_dial(self, site: Site, meter: Meter, reading: Reading, bill: OldBill) -> Iterator[Finding]:
        assert bill.reading is not None
        contract = site.contract
        if self._issued.gas_from(contract) == site.day_after(bill.end) and (first := self._issued.first_gas(contract)):
            yield rests_on(first, bill)
        if meter.digits and bill.reading >= 10**meter.digits:
            text = _("The dial has only %(digits)s digits.") % {"digits": meter.digits}
            yield Finding([bill], "reading", text, refuses=True)
        reading.value, reading.estimated_usage = bill.reading, None
        if reading.kind == Reading.Kind.ESTIMATED:
            reading.kind = Reading.Kind.ACTUAL
        if bill.end == contract.history_until:
            later = [each for each in self._readings[meter.id] if each.date >= bill.end]
            for earlier, _later, why in reversals(meter, later, self.given.units) if len(later) > 1 else ():
                if earlier is reading:
                    yield Finding([bill], "reading", why, refuses=True)
        self._dials.append(reading)

    def save(self) -> None:
        if not self._contracts:
            return
        save_all(self._edited, self.given.actor)
        save_all(self._dials, self.given.actor)
        bulk.update(self._contracts, ["history_until"])
        self._redraft()

    def _redraft(self) -> None:
        """Drafts for months that are now history go, and those that look back at it are worked out again."""
        contracts = {each.id: each for each in self._contracts}
        waiting = Charge.objects.filter(state_in(*OPEN), contract__in=in_lists.keys(contracts))
        runs: dict[tuple[bool, Month, str], set[int]] = {}
        for charge in bulk.load(waiting.exclude(kind__in=ONE_OFF), "contract_id", "kind", "month"):
            kind = run_kind(charge)
            runs.setdefault((kind != Kind.GAS, charge.month, kind), set()).add(charge.contract_id)
        for (_after_gas, month, kind), ids in sorted(runs.items()):
            draft(kind, [contracts[pk] for pk in sorted(ids)], month, self.given.today)


def _before_the_start(site: Site, meter: Meter, last: OldBill, dial: Decimal) -> Iterator[Finding]:
    """The contract was entered from the day of the switch, so its own start and first dial count."""
    start = site.contract.start_date
    if last.end + DAY < start:
        text = _("The history has a gap: no row covers %(days)s. Kenshin will not bill those days.")
        yield Finding([last], "end", text % {"days": local_span(last.end + DAY, start - DAY)})
    elif last.end < start == meter.installed_on and int(dial) != int(meter.initial_reading):
        text = _("The contract starts on the next day from the reading %(dial)s, and is billed from that.")
        yield Finding([last], "reading", text % {"dial": f"{meter.initial_reading.normalize():f}"})


@transaction.atomic
def remove_old_bill(bill: OldBill, *, reason: str, actor: Actor, today: date) -> None:
    """For a row with a wrong contract, kind or last day. Any other column is mended by loading the row again."""
    require(actor, "contracts.delete_oldbill")
    reason, contract = require_reason(reason), locked_contract(bill.contract)
    histories = Histories([contract], Circumstances(actor, today))
    if not (stored := histories.bills[contract.id].pop((bill.kind, bill.end), None)):
        raise Refused(_("The row has already been removed."))
    if refusals := [each.text for each in histories.check(contract, removed=stored) if each.refuses]:
        raise Refused(refusals[0])
    before = {name: getattr(stored, name) for name in ("kind", *sorted(COLUMNS))}
    audit.record(actor, gettext_noop("Removed a row of history"), contract, reason, before=before)
    stored.delete()
    histories.save()
    contracts_changed.send([contract.id])
