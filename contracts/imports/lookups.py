"""Helpers for imports: looking up records by number, and attributing errors to columns."""

from collections.abc import Container, Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from django.core.exceptions import ValidationError
from django.db.models.functions import Length

from contracts.billing_data import lock_sites
from contracts.concessions.losses import Part
from contracts.imports.giving_up import GuardedImport
from contracts.models import Contract, Meter
from office.batches import batched
from office.db import bulk, in_lists
from office.errors import Refused
from office.files.tables import Row
from office.files.values import Cell, parse_code
from office.imports.resource import InParts
from office.imports.spool import Spool
from office.imports.zeros import stored_variant, zero_variants
from office.imports.zeros import unknown as unknown


@contextmanager
def refusals_of(attribute: str) -> Iterator[None]:
    try:
        yield
    except Refused as refusal:
        raise ValidationError({attribute: str(refusal)}) from refusal


def lost_zeros(model: type[Meter | Contract], code: str) -> str | None:
    return stored_variant(model, code)


class LostZeros:
    """A bulk version of `lost_zeros`, which also checks against the file's own earlier numbers."""

    def __init__(self, model: type[Any]) -> None:
        self._numbers = model.objects.order_by().values_list("number", flat=True)
        self._lengths = set(
            self._numbers.filter(number__startswith="0").values_list(Length("number"), flat=True).distinct()
        )
        self._known: set[str] = set()

    def fetch(self, codes: set[str]) -> None:
        self._lengths |= {len(code) for code in codes if code.startswith("0")}
        candidates = in_lists.codes(other for code in codes for other in zero_variants(code, self._lengths))
        self._known = set(self._numbers.filter(number__in=candidates))

    def add(self, code: str) -> str | None:
        """Returns a known number that differs from `code` only in leading zeros. If there is none, remembers `code`."""
        if not (other := next((each for each in zero_variants(code, self._lengths) if each in self._known), None)):
            self._known.add(code)
        return other


def parse_contract(cell: Cell) -> Contract:
    if contract := Contract.objects.filter(number=parse_code(cell)).first():
        return contract
    raise unknown(Contract, parse_code(cell))


def parse_meter(cell: Cell) -> Meter:
    if meter := Meter.objects.filter(number=parse_code(cell)).first():
        return meter
    raise unknown(Meter, parse_code(cell))


def lock_sites_of(model: type[Meter | Contract], numbers: Iterable[str]) -> None:
    """Locks all the sites at once and in order, as billing does. Locking batch by batch could deadlock with a run."""
    sites = model.objects.order_by().values_list("supply_point", flat=True)
    lock_sites(site for some in batched(numbers, 5000) for site in sites.filter(number__in=in_lists.codes(some)))


class ByMeter(GuardedImport, InParts):
    """Base for imports of readings and load data. Each batch's meters are fetched in one query."""

    grouped_by = "meter_no"
    one_at_a_time = False  # the site locks already keep concurrent imports apart

    def begin(self, spool: Spool) -> None:
        self._code = self.fields["meter_no"].parse
        self.fields["meter_no"].parse = self._meter
        lock_sites_of(Meter, spool.groups())

    def at_stake(self, instance: Any, replaced: set[str]) -> tuple[int, Container[Part]] | None:
        return (
            (instance.meter.supply_point_id, [Part.EXCESS]) if replaced & {"max_hourly", "daytime", "volume"} else None
        )

    def start_part(self, rows: list[Row]) -> None:
        super().start_part(rows)
        codes = set()
        for cell in (row.cells["meter_no"] for row in rows):
            with suppress(ValueError):  # reported with its row
                codes.add(self._code(cell))
        found = Meter.objects.filter(number__in=in_lists.codes(codes)).order_by()
        self.meters = {meter.pk: meter for meter in bulk.load(found)}
        self._by_number = {meter.number: meter for meter in self.meters.values()}

    def _meter(self, cell: Cell) -> Meter:
        if meter := self._by_number.get(self._code(cell)):
            return meter
        raise unknown(Meter, self._code(cell))
