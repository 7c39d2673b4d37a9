"""A sample month's readings, and what happens at the sites."""

from collections.abc import Iterator
from datetime import date, timedelta
from decimal import Decimal
from typing import Any

from contracts.ending import EndingRequest, end_contract
from contracts.imports.readings import ReadingResource
from contracts.models import Contract, Curtailment, Inspection, Meter, Reading
from contracts.readings import remove_meter, save_reading
from contracts.records import save_record
from operations.demo.setup import load_rows, opening_dial
from operations.demo.sites import Calendar, Site
from tariffs.engine.periods import Month
from tariffs.models import Tariff

Cause = Contract.EndCause
ENDINGS = {"move_out": Cause.CUSTOMER, "gives_notice": Cause.CUSTOMER, "unavoidable": Cause.UNAVOIDABLE}
MISREAD_BY, USED_WHILE_VACANT = 12, 6


class Metering:
    def __init__(self, sites: list[Site], calendar: Calendar) -> None:
        self.sites, self.calendar = sites, calendar
        self.dials: dict[int, int | Decimal] = {site.number: opening_dial(site) for site in sites}
        self.meters = {site.number: site.meter_no for site in sites}

    def read(self, month: Month) -> None:
        supplied = [
            site
            for site in self.sites
            if site.first <= month and not (site.story in ENDINGS and site.when and site.when < month)
        ]
        load_rows(ReadingResource, [row for site in supplied for row in self._reading(site, month)])
        for site in supplied:
            if site.when == month:
                self._event(site, month)
        if month == self.calendar.latest:
            self._fit_sub_meter(self.sites[4], month)

    def _fit_sub_meter(self, site: Site, month: Month) -> None:
        """Its gas has passed the main meter, so the bill shows it without adding it."""
        main = Meter.objects.get(number=site.meter_no)
        sub = Meter(number=f"{main.number}S", supply_point=main.supply_point, main_meter=main, size=Decimal(4))
        sub.installed_on, sub.initial_reading = self.calendar.read_on(month - 1) + timedelta(1), Decimal(0)
        save_record(sub, actor=None)
        save_reading(Reading(meter=sub, date=self.calendar.read_on(month), value=Decimal(3)), actor=None)

    def _reading(self, site: Site, month: Month) -> Iterator[dict[str, Any]]:
        day, usage, story = self.calendar.read_on(month), site.usage(month), site.story if site.when == month else ""
        if story == "exchange":
            new = Meter(number=f"{site.meter_no}B", size=Decimal(6), digits=4, initial_reading=Decimal(0))
            final = Decimal((self.dials[site.number] + usage // 2) % 10**4)
            remove_meter(
                Meter.objects.get(number=site.meter_no), day - timedelta(14), final, actor=None, replacement=new
            )
            self.meters[site.number], self.dials[site.number], usage = new.number, 0, usage - usage // 2
        self.dials[site.number] += usage
        dial = self.dials[site.number] + (MISREAD_BY if story.startswith("misread") else 0)
        row: dict[str, Any] = {
            "meter_no": self.meters[site.number],
            "date": day,
            "reading": dial % 10**4 if site.is_home else dial,
        }
        for name in ("max_hourly", "daytime"):
            if name in site.quantities:
                row[name] = site.quantities[name] * site.peaks.get(month, min(site.pace, 95)) // 100
        if story == "estimate":
            yield row | {"reading": None, "kind": "estimated"}
        elif story != "unread":
            yield row

    def _event(self, site: Site, month: Month) -> None:
        contract, day = Contract.objects.get(number=site.contract_no), self.calendar.read_on(month)
        if site.story == "gives_notice":
            point = contract.supply_point
            point.pipe_work_on, point.pipe_cost = contract.start_date, 350_000
            point.save()
        if site.story in ENDINGS:
            end_contract(contract, EndingRequest(day=day, cause=ENDINGS[site.story], note="見本"), actor=None)
            if site.story == "move_out":
                self._read_vacant(site, day + timedelta(4))
        elif site.story == "curtailed":
            Curtailment.objects.create(
                contract=contract, date=day - timedelta(9), hours=Decimal(18), average=Decimal(40)
            )
        elif site.story == "removed_heating":
            since = self.calendar.read_on(month - 4) + timedelta(1)
            Inspection.objects.create(
                contract=contract, date=day, outcome=Inspection.Outcome.REMOVED, unmet_since=since, note="見本"
            )
            general = Tariff.objects.get(supplier=contract.tariff.supplier, is_general=True)
            end_contract(
                contract, EndingRequest(day=day, cause=Cause.BREACH, successor=general, note="見本"), actor=None
            )

    def _read_vacant(self, site: Site, day: date) -> None:
        """Adds a reading after a move-out, so that the demo has unbilled gas."""
        dial = Decimal((self.dials[site.number] + USED_WHILE_VACANT) % 10**4)
        save_reading(Reading(meter=Meter.objects.get(number=site.meter_no), date=day, value=dial), actor=None)

    def mend(self, site: Site) -> None:
        """Corrects the site's wrong reading."""
        assert site.when
        reading = Reading.objects.get(meter__number=site.meter_no, date=self.calendar.read_on(site.when))
        reading.value = Decimal((int(reading.value or 0) - MISREAD_BY) % 10**4)
        save_reading(reading, actor=None)
