"""The gas of one usage month, by use and district. Only approved charges count, so a corrected bill counts once."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any, NamedTuple

from django.db.models import Count, Exists, Min, OuterRef, Q, QuerySet, Sum
from django.db.models.functions import TruncMonth

from billing.charges.gas.basis import stored_basis
from billing.models.charges import Charge, Kind, State, state_in
from contracts.models import Contract, OldBill
from office.db import in_lists
from tariffs.engine.periods import Month
from tariffs.engine.revisions import cover
from tariffs.engine.volume import subsidy_taken
from tariffs.engine.working import Working
from tariffs.models import Supplier
from tariffs.pricebook import PriceBook

Volume = int | Decimal
# What a contract is counted under. The tariff is needed only to find its district and its heat value.
OF_A_CONTRACT = ("use", "district", "tariff")
OF_A_CHARGE = tuple(f"contract__{name}" for name in OF_A_CONTRACT)


class Group(NamedTuple):
    use: str
    district: str
    # MJ/m³. None if neither a tariff nor the supplier states it.
    heat_value: Decimal | None


def approved_gas(supplier: Supplier) -> QuerySet[Charge]:
    return Charge.objects.filter(state=State.APPROVED, kind=Kind.GAS, contract__tariff__supplier=supplier).order_by()


def plain(number: Volume) -> Volume:
    """An int if it is whole."""
    return int(number) if number == int(number) else Decimal(number).normalize()


@dataclass
class Sums:
    """Some groups, added up."""

    figures: Counter[str] = field(default_factory=Counter)
    volume_by_heat: Counter[Decimal | None] = field(default_factory=Counter)

    def __getitem__(self, name: str) -> Volume:
        return plain(self.figures[name])

    @property
    def thousand_mj(self) -> Volume | None:
        if self.volume_by_heat[None]:
            return None
        return plain(Decimal(sum(heat * m3 for heat, m3 in self.volume_by_heat.items() if heat)).scaleb(-3))


class MonthlySales:
    def __init__(self, supplier: Supplier, month: Month) -> None:
        self.supplier, self.month, self._book = supplier, month, PriceBook()
        self._charges = approved_gas(supplier).filter(month=month)
        self._groups: defaultdict[Group, Counter[str]] = defaultdict(Counter)
        # By yen a m³.
        self.subsidies: defaultdict[Decimal, Counter[str]] = defaultdict(Counter)
        for *key, volume, sales, tax in self._charges.values_list(*OF_A_CHARGE).annotate(
            Sum("usage"), Sum("amount"), Sum("tax")
        ):
            self._add(key, volume=volume, sales=int(sales), tax=int(tax))
        self._count_meters_billed()
        self._count_contracts_and_meters()
        self._sum_subsidies()

    def by(self, *names: str) -> dict[tuple[str, ...], Sums]:
        """By `use`, `district`, both or neither."""
        found: defaultdict[tuple[str, ...], Sums] = defaultdict(Sums)
        for group, figures in self._groups.items():
            sums = found[tuple(getattr(group, name) for name in names)]
            sums.figures.update(figures)
            sums.volume_by_heat[group.heat_value] += figures["volume"]
        return found

    def by_use(self) -> dict[str, Sums]:
        """All four uses, and then a blank one if any contract has none."""
        found = self.by("use")
        return {use: found[use,] for use in (*Contract.Use.values, "") if use or ("",) in found}

    def _add(self, key: list[Any], **figures: Any) -> None:
        use, district, tariff_id = key
        book, day = self._book, self.month.last_day
        own, *others = (book.nearest_definition(pk, day) for pk in (tariff_id, *book.tariffs_of(self.supplier.pk)))
        if not district and own and len(own.districts) == 1:
            district = own.districts[0].code
        stated = (it.heat_value for each in (own, *others) if each for it in each.districts if it.code == district)
        self._groups[Group(use, district, next(filter(None, stated), self.supplier.heat_value))].update(figures)

    def _count_meters_billed(self) -> None:
        """A site with two bills, as at a move, counts with its last. A month with no use and no charge has no bill."""
        is_bill = ~Q(amount=0, usage=0)
        later = Charge.objects.filter(
            state_in(State.APPROVED),
            is_bill,
            kind=Kind.GAS,
            month=self.month,
            contract__supply_point=OuterRef("contract__supply_point"),
            contract__tariff__in=self._book.tariffs_of(self.supplier.pk),
            end__gt=OuterRef("end"),
        )
        last = self._charges.filter(is_bill, ~Exists(later))
        for *key, meters, count in last.values_list(*OF_A_CHARGE, "inputs__bill__contract__meters").annotate(
            Count("pk")
        ):
            self._add(key, meters_billed=(meters or 1) * count)

    def _count_contracts_and_meters(self) -> None:
        """On the month's last day. The meter of an empty site stays with the site's last contract."""
        day = self.month.last_day
        begun = Contract.objects.filter(state=Contract.State.ACTIVE, start_date__lte=day).order_by()
        ours = begun.filter(tariff__supplier=self.supplier)
        for *key, count in ours.running(day, day).values_list(*OF_A_CONTRACT).annotate(Count("pk")):
            self._add(key, contracts=count)
        later = begun.filter(supply_point=OuterRef("supply_point"), start_date__gt=OuterRef("start_date"))
        fitted = ours.filter(
            ~Exists(later),
            Q(supply_point__meters__removed_on=None) | Q(supply_point__meters__removed_on__gt=day),
            supply_point__meters__installed_on__lte=day,
        )
        for *key, count in fitted.values_list(*OF_A_CONTRACT).annotate(Count("pk")):
            self._add(key, meters_fitted=count)

    def _sum_subsidies(self) -> None:
        """The engine says what one bill got a m³, and that holds for all with the same deciding inputs."""
        deciding = [
            f"inputs__{key}" for key in ("versions", "bill__subsidy", "bill__opening", "bill__contract__monthly")
        ]
        offered = self._charges.filter(inputs__bill__subsidy__isnull=False).exclude(inputs__bill__subsidy=None)
        rows = list(offered.values_list(*OF_A_CHARGE, *deciding).annotate(Min("pk"), Count("pk"), Sum("usage")))
        samples = Charge.objects.filter(pk__in=in_lists.keys(row[-3] for row in rows)).only("inputs")
        rates = {each.pk: self._subsidy_on(each) for each in samples.iterator(1000)}
        for *key, sample, bills, volume in rows:
            if rate := rates[sample]:
                self._add(key[: len(OF_A_CHARGE)], subsidy=rate * volume)
                figures: dict[str, Any] = {"bills": bills, "volume": volume, "subsidy": rate * volume}
                self.subsidies[rate].update(figures)

    def _subsidy_on(self, charge: Charge) -> Decimal:
        basis = stored_basis(charge)
        coverage = cover(
            [self._book.versions[pk] for pk in basis.versions], basis.bill.period, opening=basis.bill.opening
        )
        return subsidy_taken(coverage.spans[-1].version.definition, basis.bill, Working())


class Billed(NamedTuple):
    month: Month
    volume: Volume
    sales: int
    has_history: bool


def trend(supplier: Supplier, first: Month, last: Month) -> Iterator[Billed]:
    """With what the old system billed, so that the months before a change of systems can be compared."""
    sums = {"volume": Sum("usage", default=0), "sales": Sum("amount")}
    here = approved_gas(supplier).filter(month__range=(first, last)).values_list("month")
    old = OldBill.objects.filter(
        kind=OldBill.GAS, contract__tariff__supplier=supplier, end__range=(first.first_day, last.last_day)
    )
    ours = {month: rest for month, *rest in here.annotate(**sums)}
    theirs = {Month.of(day): rest for day, *rest in old.values_list(TruncMonth("end")).annotate(**sums)}
    for month in first.through(last):
        volume, sales = map(sum, zip(ours.get(month, (0, 0)), theirs.get(month, (0, 0)), strict=True))
        yield Billed(month, plain(volume), int(sales), month in theirs)
