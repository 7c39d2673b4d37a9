"""Simulates a site's history through the business functions, and keeps its own count of the gas that passed."""

import random
from collections import Counter
from decimal import Decimal

from contracts.ending import EndingRequest, end_contract
from contracts.models import Meter, Reading, Suspension
from contracts.readings import remove_meter, save_reading
from contracts.records import save_record
from contracts.starting import activate
from tariffs.engine.periods import DAY
from tests.contracts import making

DIGITS = 3
MISREAD_BY = 7


class SimulatedSite:
    """Without mistakes, every stop and start is read and nothing goes wrong, so what passed outside supply is known."""

    def __init__(self, seed):
        self.seed, self.rng, self.is_clean = seed, random.Random(seed), seed % 3 == 0
        self.site, self.contract, self.suspension = making.site(), None, None
        # By meter number: all that passed, and the part of it outside supply.
        self.passed, self.outside, self.events = Counter(), Counter(), []
        self.meters = [self._new_meter() for _ in range(self.rng.choice((1, 1, 2)))]
        for meter in self.meters:
            meter.supply_point, meter.installed_on = self.site, making.day("2025-04-11")
            save_record(meter, actor=None)
        self.misread, self.is_read = None, True
        if self.rng.random() < 0.7:
            self._move_in(making.day("2025-04-11"))

    def _new_meter(self):
        number = f"L{self.seed}-{len(self.passed)}"
        self.passed[number] = 0
        return Meter(number=number, size=6, digits=DIGITS, initial_reading=Decimal(self.rng.randrange(600, 1000)))

    def _dial(self, meter):
        return (meter.initial_reading + self.passed[meter.number]) % 10**DIGITS + Decimal("0.4")

    def _dials(self):
        return {meter: self._dial(meter) for meter in self.meters}

    def _flow(self):
        supplied = self.contract and not self.suspension
        for meter in self.meters:
            usage = self.rng.randrange(10, 30) if supplied else self.rng.choice((0, 0, 3, 17))
            self.passed[meter.number] += usage
            self.outside[meter.number] += 0 if supplied else usage

    def _read(self, day, kind="actual"):
        return [
            save_reading(Reading(meter=m, date=day, kind=kind, value=None if kind == "estimated" else dial), actor=None)
            for m, dial in self._dials().items()
        ]

    def _maybe(self, event, chance, *, when_clean=True):
        happens = self.rng.random() < chance and (when_clean or not self.is_clean)
        self.events += [event] if happens else []
        return happens

    def advance(self, month):
        """Up to the month's reading day. Returns whether a misreading was corrected."""
        corrected = self.misread and self._maybe("corrected", 0.4)
        if corrected:
            self.misread.value += MISREAD_BY
            save_reading(self.misread, actor=None)
            self.misread = None
        self._flow()
        early = (month - 1).day(20)
        # A meter that goes during a suspension has no opening reading, so the next bill takes its gas.
        if self._maybe("exchange", 0.12, when_clean=not self.suspension):
            old, new = self.meters.pop(0), self._new_meter()
            remove_meter(old, early, self._dial(old), actor=None, replacement=new)
            self.meters.append(new)
        elif len(self.meters) > 1 and self._maybe("removal", 0.05, when_clean=not self.suspension):
            old = self.meters.pop()
            remove_meter(old, early, self._dial(old), actor=None)
        elif self.suspension and self._maybe("resumption", 0.5):
            self.suspension.resumed_on = early
            save_record(self.suspension, actor=None)
            self.suspension = None
            if not self._maybe("resumption unread", 0.6, when_clean=False):
                self._read(early, "opening")
        elif not self.contract and self._maybe("move-in", 0.5):
            self._move_in(early)
        self._flow()
        self._reading_day(month.day(10))
        return corrected

    def _move_in(self, day):
        applied = making.application(start=str(day), at=self.site, move_in=True)
        self.contract = activate(applied, actor=None, opening=self._dials())

    def _reading_day(self, day):
        self.is_read = True
        if not self.contract or self.suspension:
            self.is_read = self._maybe("read while off", 0.6)
            if self.is_read:
                self._read(day)
            if self.suspension and self._maybe("ending while suspended", 0.2):
                self._end(day - DAY, {})
            return
        if estimated := self._maybe("estimate", 0.25, when_clean=False):
            self.is_read = False
            self._read(day, "estimated")
        if self._maybe("ending", 0.2):
            self._end(day, {} if estimated else self._dials())
        elif self._maybe("suspension", 0.15):
            self.suspension = Suspension(contract=self.contract, stopped_on=day)
            save_record(self.suspension, actor=None)
            if not estimated:
                self._read(day, "closing")
        elif not estimated:
            self._read(day)
        taken = self.meters[0].readings.filter(date=day, value__gte=MISREAD_BY).first()
        if taken and not self.misread and self._maybe("misreading", 0.4, when_clean=False):
            taken.value -= MISREAD_BY
            self.misread, self.is_read = save_reading(taken, actor=None), False

    def _end(self, day, dials):
        end_contract(self.contract, EndingRequest(day=day, cause="customer", dials=dials), actor=None)
        self.contract = self.suspension = None
