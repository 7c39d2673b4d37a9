"""What follows a gas bill: the next reading and unit price, or the end of supply."""

from collections.abc import Iterator, Sequence
from datetime import date
from fractions import Fraction

from billing.charges.gas.basis import stored_basis
from billing.documents.content import wording
from billing.documents.pdf.page import Reference
from billing.models import Charge, Invoice
from contracts.billing_data import succeeds
from contracts.models import Contract
from contracts.reading_calendar import ReadingCalendar
from office.batches import grouped
from office.db import in_lists
from tariffs.engine.bill import Bill
from tariffs.engine.errors import CannotPrice
from tariffs.engine.periods import DAY, Period
from tariffs.engine.rates import rates_for
from tariffs.engine.tables import key_of
from tariffs.engine.volume import subsidy_in_unit_price
from tariffs.engine.working import Working
from tariffs.pricebook import PriceBook


class Outlook:
    """Loads what it needs for all the given charges at once."""

    def __init__(self, charges: Sequence[Charge]) -> None:
        theirs = Contract.objects.filter(pk__in=in_lists.keys(each.contract_id for each in charges))
        self._contracts = {each.id: each for each in theirs.select_related("supply_point")}
        ended = [each.supply_point_id for each in self._contracts.values() if each.end_date]
        neighbours = Contract.objects.filter(supply_point__in=in_lists.keys(ended), state=Contract.State.ACTIVE)
        self._at_site = grouped(neighbours if ended else (), "supply_point_id")
        self._book = PriceBook()
        self._calendar = ReadingCalendar(self._book)

    def is_final(self, charge: Charge) -> bool:
        """A change of tariff ends a contract too, but not the supply."""
        contract = self._contracts[charge.contract_id]
        return contract.end_date == charge.end and not any(
            succeeds(other, contract) for other in self._at_site[contract.supply_point_id]
        )

    def references(self, invoice: Invoice, charge: Charge, bill: Bill) -> Iterator[Reference]:
        contract = self._contracts[charge.contract_id]
        reading = self._calendar.date_in(contract, charge.month + 1)
        if not reading or reading < invoice.issued_on or charge.inputs["bill"].get("closing"):
            return
        if contract.end_date and contract.end_date < reading:
            return
        yield Reference(label="次回の検針予定日", value=wording.day(reading))
        yield from self.next_price(charge, bill, reading)

    def next_price(self, charge: Charge, bill: Bill, reading: date) -> Iterator[Reference]:
        try:
            yield from self._unit_price(self._contracts[charge.contract_id], charge, bill, reading)
        except CannotPrice:
            return  # the month's adjustment is not known yet

    def _unit_price(self, contract: Contract, charge: Charge, bill: Bill, reading: date) -> Iterator[Reference]:
        """That of the row which this bill's usage would take."""
        period, inputs = Period(charge.end + DAY, reading), stored_basis(charge).bill
        found = self._book.sources(contract.tariff_id, contract.district, period, opening=False)
        definition, pricing = found.definition, found.definition.pricing
        if len(found.coverage.spans) > 1:
            return  # a revision gives the period two prices
        share = Fraction(definition.proration.month_days, inputs.period.days) if bill.prorated else 1
        key = key_of(pricing.table_key, Fraction(inputs.usage) * share, inputs.contract, "", Working())
        rates = rates_for(definition, found.district, period.month, key, found.fuel.fuel, Working())
        month, net = f"{period.month.month}月分", "税抜 " if pricing.before_tax else ""
        if pricing.blocks:
            if pricing.adjusted:
                yield Reference(label=f"{month}の原料費調整", value=f"{net}{wording.figure(rates.adjustment)}円/m³")
            return
        subsidy = self._book.subsidy_for(definition, period.month)
        then = inputs.model_copy(update={"subsidy": subsidy and subsidy.yen_per_m3})
        price = rates.unit_price - subsidy_in_unit_price(definition, then, Working())
        yield Reference(
            label=f"{month}の単位料金",
            value=f"{net}{wording.figure(price)}円/m³",
            detail="今回と同じご使用量の場合",
        )
