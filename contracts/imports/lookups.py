"""Finding the record that a cell names, and the cell that a refusal is about."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from contracts.models import Contract, Meter
from office.batches import batched
from office.errors import Refused
from office.values import Cell, parse_code

LONGEST_NUMBER = 30


@contextmanager
def refusals_of(attribute: str) -> Iterator[None]:
    try:
        yield
    except Refused as refusal:
        raise ValidationError({attribute: str(refusal)}) from refusal


def _with_lost_zeros(code: str) -> list[str]:
    return [code.zfill(length) for length in range(len(code) + 1, LONGEST_NUMBER + 1)] if code.isdigit() else []


def lost_zeros(model: type[Meter | Contract], code: str) -> str | None:
    """A stored number that `code` may be, once a spreadsheet has dropped its leading zeros."""
    return model.objects.filter(number__in=_with_lost_zeros(code)).values_list("number", flat=True).first()


def unknown(model: type[Meter | Contract], code: str) -> ValueError:
    text = _("There is no %(what)s “%(code)s”.") % {"what": model._meta.verbose_name, "code": code}
    if padded := lost_zeros(model, code):
        text += " " + _("If it is %(padded)s, its leading zeros were lost: save the column as text.") % {
            "padded": padded
        }
    return ValueError(text)


def parse_contract(cell: Cell) -> Contract:
    if contract := Contract.objects.filter(number=parse_code(cell)).first():
        return contract
    raise unknown(Contract, parse_code(cell))


def parse_meter(cell: Cell) -> Meter:
    if meter := Meter.objects.filter(number=parse_code(cell)).first():
        return meter
    raise unknown(Meter, parse_code(cell))


class MeterBook:
    """The meters that a file names, fetched together."""

    def __init__(self, cells: Iterable[Cell]) -> None:
        codes = set()
        for cell in cells:
            try:
                codes.add(parse_code(cell))
            except ValueError:
                continue  # reported with its row
        found = (meter for some in batched(codes, 5000) for meter in Meter.objects.filter(number__in=some).order_by())
        self.meters = {meter.number: meter for meter in found}

    def parse(self, cell: Cell) -> Meter:
        if meter := self.meters.get(parse_code(cell)):
            return meter
        raise unknown(Meter, parse_code(cell))
