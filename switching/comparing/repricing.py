"""Pricing a charge again with one thing changed. Charges with equal inputs share the work."""

import json
from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from functools import cached_property
from typing import Any

from billing.charges.gas.basis import GasBasis
from tariffs.engine.bill import Bill, price_bill
from tariffs.engine.definition import Version
from tariffs.engine.errors import CannotPrice
from tariffs.engine.fuel import Fuel, adjustment_for
from tariffs.engine.working import Working
from tariffs.pricebook import PriceBook

Usage = int | Decimal
MOST_UNITS = 10**9


class Terms:
    """All that priced a charge, except its usage."""

    def __init__(self, basis: GasBasis, book: PriceBook) -> None:
        self.book, self.inputs, self.holidays = book, basis.bill.under(basis.edition), basis.holidays
        self.versions = [book.versions[pk] for pk in basis.versions]
        self.month = self.inputs.period.month
        self.version = self.bill(basis.bill.usage).version
        self.definition, self.tariff = self.version.definition, book.tariffs[book.tariff_ids[self.version.id]]
        self._by_usage: dict[Usage, int | None] = {}

    @cached_property
    def adjustment(self) -> Decimal:
        return adjustment_for(self.definition, self.inputs.fuel, Working())

    def fuel(self, adjustment: Decimal) -> Fuel:
        return Fuel(**{"adjustment_before_tax" if self.definition.pricing.before_tax else "adjustment": adjustment})

    def defined(self, **changes: Any) -> list[Version]:
        """Its versions, with those parts of their definitions replaced."""
        return [replace(each, definition=each.definition.model_copy(update=changes)) for each in self.versions]

    def bill(self, usage: Usage, versions: Sequence[Version] = (), **changes: Any) -> Bill:
        inputs = self.inputs.model_copy(update={"usage": usage, **changes})
        return price_bill(versions or self.versions, inputs, self.holidays, payable_only=True)

    def price(self, usage: Usage, versions: Sequence[Version] = (), **changes: Any) -> int | None:
        """None for a variation that cannot be priced."""
        try:
            return self.bill(usage, versions, **changes).early
        except CannotPrice:
            return None

    def usage_at(self, amount: int, near: Usage) -> Usage | None:
        """The usage that costs exactly that. It halves a range, since prices rise with usage."""
        unit: Usage = Decimal("0.1") if self.definition.pricing.tenths else 1

        def cost(units: int) -> int:
            if (usage := units * unit) not in self._by_usage:
                self._by_usage[usage] = self.price(usage)
            return self._by_usage[usage] or 0

        # Powers of two, so that the charges of one round try the same usages.
        low, high = 0, 1 << int(near / unit).bit_length()
        while cost(high) < amount and high < MOST_UNITS:
            high *= 4
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if cost(middle) < amount else (low, middle)
        return next((units * unit for units in (high, low) if cost(units) == amount), None)


class Priced:
    """The terms at one usage."""

    def __init__(self, terms: Terms, usage: Usage) -> None:
        self.terms, self.usage = terms, usage
        bill = terms.bill(usage)
        self.amount, self.tax, self.late, self.prorated = bill.early, bill.early_tax, bill.late, bill.prorated
        self.table, self.basic = bill.rates.table, max(bill.rates.fixed, *(each.basic for each in bill.portions))


class Repricer:
    def __init__(self) -> None:
        self.book = PriceBook()
        self._terms: dict[str, Terms] = {}
        self._priced: dict[tuple[str, str], Priced] = {}

    def priced(self, inputs: dict[str, Any]) -> Priced:
        shared = json.dumps([inputs["bill"] | {"usage": 0}, inputs["versions"], inputs.get("edition")], sort_keys=True)
        if (key := (shared, str(inputs["bill"]["usage"]))) not in self._priced:
            basis = GasBasis.model_validate(inputs)
            terms = self._terms.get(shared) or self._terms.setdefault(shared, Terms(basis, self.book))
            self._priced[key] = Priced(terms, basis.bill.usage)
        return self._priced[key]
