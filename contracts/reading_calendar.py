"""定例検針日: the day on which a supply point is read in a month."""

from datetime import date

from django.utils.translation import gettext as _

from contracts.models import Contract, ReadingDate
from office.errors import Refused
from tariffs.engine.payment import next_working_day
from tariffs.engine.periods import DAY, Month
from tariffs.pricebook import PriceBook


class ReadingCalendar:
    def __init__(self, book: PriceBook) -> None:
        self.book = book
        self._set = {(e.supplier_id, e.reading_day, Month.of(e.date)): e.date for e in ReadingDate.objects.all()}

    def tariff_day(self, tariff_id: int, month: Month) -> int | None:
        definition = self.book.nearest_definition(tariff_id, month.last_day)
        return definition.term.reading_day if definition else None

    def round_day(self, contract: Contract, month: Month) -> int | None:
        """The reading day: the site's own, else the tariff's, else the day before the contract started."""
        day = contract.supply_point.reading_day or self.tariff_day(contract.tariff_id, month)
        if day is None and contract.state == Contract.State.ACTIVE and not contract.move_in:
            return (contract.start_date - DAY).day
        return day

    def date_in(self, contract: Contract, month: Month) -> date | None:
        """None if nothing says which day the site is read on."""
        day = self.round_day(contract, month)
        return self.date_of(self.book.tariffs[contract.tariff_id].supplier_id, day, month) if day else None

    def date_of(self, supplier_id: int, day: int, month: Month) -> date:
        moved = next_working_day(month.day(day), self.book.days_off(supplier_id))
        # The date never moves into the next month, or this usage month would have no bill.
        return self._set.get((supplier_id, day, month), min(moved, month.last_day))

    def first_from(self, contract: Contract, day: date) -> date:
        """The first regular reading on or after `day`."""
        for month in (Month.of(day), Month.of(day) + 1):
            if (reading := self.date_in(contract, month)) and reading >= day:
                return reading
        raise Refused(
            _("Enter the regular reading day of supply point %(site)s first.") % {"site": contract.supply_point}
        )
