"""検針票: what a reading slip says. Its amount comes from the code that drafts, and nothing is stored."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date

from django.utils import translation

from billing.charges.gas.basis import stored_basis
from billing.charges.gas.history import UsageHistory
from billing.charges.gas.proposing import propose_gas
from billing.charges.proposals import blank
from billing.documents.content import gas, wording
from billing.documents.content.invoice import SAMPLE
from billing.documents.content.outlook import Outlook
from billing.documents.pdf.page import Row
from billing.models import Charge, Invoice
from billing.models.charges import Kind, State
from contracts.billing_data import load_billing_data
from contracts.dials import DAY_END
from contracts.expectations import Expectation
from contracts.models import Contract
from contracts.reading_calendar import ReadingCalendar
from contracts.timeline import MeteredPeriod
from office.db import in_lists
from office.models import OfficeSettings
from payments.debit_days import debit_calendar
from tariffs.engine.periods import DAY, Month
from tariffs.engine.schema import Usage
from tariffs.pricebook import PriceBook

Fact = tuple[str, str]
TRIAL = "試行・無効\nお渡ししないでください"
ON_THE_INVOICE = "請求書でお知らせします"


@dataclass
class Slip:
    """Without `amount`, it says that the bill follows. The phone prints such a slip by itself."""

    title: str
    mark: str
    recipient: str
    issuer: str
    particulars: list[Fact]
    # Last month's and last year's usage.
    earlier: list[Fact]
    # The debit day, the next reading day and next month's price.
    coming: list[Fact]
    metering: list[Fact] = field(default_factory=list)
    usage: str = ""
    amount: str = ""
    parts: list[Row] = field(default_factory=list)
    prices: list[Fact] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


class Slips:
    """For one month of some contracts, in a fixed number of queries. Give them with their customers and sites."""

    def __init__(self, contracts: Sequence[Contract], month: Month, today: date) -> None:
        self.contracts, self.month, self.today = contracts, month, today
        self.book = PriceBook()
        self.timelines = {each.contract.pk: each.timeline for each in load_billing_data(contracts, month)}
        self._calendar, self._debit_day = ReadingCalendar(self.book), debit_calendar()
        self._mark = SAMPLE if OfficeSettings.load().is_sample else ""
        self._blanks = {each.pk: blank(each, Kind.GAS, month, month.first_day, month.last_day) for each in contracts}
        self._history = UsageHistory(list(self._blanks.values())) if contracts else None
        issued = Invoice.objects.filter(charge__contract__in=in_lists.keys(self._blanks), month=month, cancels=None)
        self._issued_on = dict(issued.order_by("pk").values_list("charge__contract", "issued_on"))

    def period_of(self, contract: Contract) -> MeteredPeriod | None:
        """The one that the month's regular reading closed, if its usage is known."""
        periods = [each for each in self.timelines[contract.pk].periods if each.period.month == self.month]
        return next((each for each in reversed(periods) if not each.problem), None)

    def unread(self, contract: Contract) -> Slip:
        """All that is known before the meter is read."""
        tariff, customer, site = self.book.tariffs[contract.tariff_id], contract.customer, contract.supply_point
        particulars = [("お客さま番号", customer.number), ("ご使用場所", site.address), ("ご契約種別", tariff.name)]
        return Slip(
            title=f"{wording.month(self.month)}分",
            mark=TRIAL if tariff.supplier.trial_since else self._mark,
            recipient=f"{customer.name} {customer.addressed_as}".strip(),
            issuer=f"{tariff.supplier.name}\n{tariff.supplier.phone}",
            particulars=particulars,
            earlier=list(self._earlier(contract)),
            coming=list(self._coming(contract)),
        )

    def counted_from(self, contract: Contract, previous: Sequence[Expectation]) -> date | None:
        """The period's first day, if its usage is just what the meters show over their `previous` dials.

        Only then may a phone with no signal print a usage. An estimate, an exchange or a sub-meter needs the engine.
        """
        timeline, metered = self.timelines[contract.pk], self.period_of(contract)
        if not (start := metered.period.start if metered else timeline.open_from) or timeline.sub_meters:
            return None
        if any(start <= (meter.removed_on or date.min) for meter in timeline.meters):
            return None
        days = (start - DAY, start) if start == contract.start_date else (start - DAY,)
        tenths = timeline.tenths_at((start - DAY, DAY_END))
        return start if all(each.read_on in days and each.tenths == tenths for each in previous) else None

    def read(self) -> list[Slip]:
        """Those of the contracts that have been read, in their order."""
        periods = {each: metered for each in self.contracts if (metered := self.period_of(each))}
        proposed = [each.charge for each in propose_gas(list(periods), self.month, self.book, self.today)]
        priced = {(each.contract_id, each.end): each for each in proposed if each.state != State.HELD}
        outlook, slips = Outlook(list(priced.values())), []
        with translation.override("ja"):
            for contract, metered in periods.items():
                slips.append(slip := self.unread(contract))
                _add_usage(slip, metered)
                if charge := priced.get((contract.pk, metered.period.end)):
                    self._add_price(slip, charge, outlook)
        return slips

    def _add_price(self, slip: Slip, charge: Charge, outlook: Outlook) -> None:
        basis = stored_basis(charge)
        bill = basis.price(self.book.versions)
        slip.amount = wording.figure(bill.early)
        slip.parts = [*gas.gas_rows(basis, bill, with_subtotal=False)]
        slip.parts.append(Row(label="うち消費税等", amount=wording.figure(bill.early_tax)))
        slip.prices = [line for fact in gas.price_facts(basis, bill) for line in _in_lines(*fact)]
        if reading := self._next_reading(charge.contract):
            known = [(each.label, each.value) for each in outlook.next_price(charge, bill, reading)]
            slip.prices += known or [(f"{reading.month}月分の単位料金", "未定")]
        slip.notes = list(gas.gas_notes(basis, bill))

    def _next_reading(self, contract: Contract) -> date | None:
        day = self._calendar.date_in(contract, self.month + 1)
        return day if day and day <= (contract.end_date or day) else None

    def _earlier(self, contract: Contract) -> Iterator[Fact]:
        assert self._history
        billed = self._history.up_to(self._blanks[contract.pk])
        periods = [each for each in self.timelines[contract.pk].periods if not each.problem]
        for label, month in (("前月のご使用量", self.month - 1), ("前年同月のご使用量", self.month - 12)):
            usage = billed[month]
            if usage is None and (metered := [each.usage for each in periods if each.period.month == month]):
                usage = sum(metered)
            yield label, _cubic_metres(usage)

    def _coming(self, contract: Contract) -> Iterator[Fact]:
        if contract.payment_method == Contract.PaymentMethod.DEBIT:
            supplier_id = self.book.tariffs[contract.tariff_id].supplier_id
            day = self._debit_day(supplier_id, contract.bank_code, self._issued_on.get(contract.pk, self.today))
            yield "口座振替の予定日", wording.day(day) if day else ON_THE_INVOICE
        if reading := self._next_reading(contract):
            yield "次回の検針予定日", wording.day(reading)


def _in_lines(label: str, price: str) -> Iterator[Fact]:
    """The paper is so narrow that a price's parts would be broken in mid-word."""
    price, bracket, parts = price.partition("（")
    yield label, price
    if parts:
        yield "", bracket + parts.replace("、", "、\n")


def _cubic_metres(usage: Usage | None) -> str:
    return "－" if usage is None else f"{wording.figure(usage)} m³"


def _add_usage(slip: Slip, metered: MeteredPeriod) -> None:
    period = metered.period
    days = wording.days(period.start, period.end).replace("～", "～\n")
    slip.metering = [("ご使用期間", days), ("ご使用日数", f"{period.days}日間")]
    for dial in metered.dials:
        slip.metering += [
            ("メーター番号", dial.meter + ("（取外）" if dial.removed else "")),
            ("今回指針", wording.figure(dial.current)),
            ("前回指針", wording.figure(dial.previous)),
        ]
    slip.metering += [
        (f"子メーター {each.meter}", _cubic_metres(-each.taken_off)) for each in metered.sub_dials if each.taken_off
    ]
    if metered.estimated_before:
        slip.metering.append(("推定でご請求済み", _cubic_metres(-metered.estimated_before)))
    slip.usage = _cubic_metres(metered.usage) + ("（推定）" if metered.estimated else "")
