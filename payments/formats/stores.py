"""What a store agent reports: 電算システム's CSV, and two layouts of 120 bytes."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date, time
from typing import Any, NamedTuple

from django.db import models
from django.utils.text import format_lazy
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy
from stdnum import ean

from office.errors import Refused
from office.files.cells import fold
from office.files.content import Content, blocks
from office.files.delimited import Text, split_rows
from office.files.values import parse_date, parse_integer
from payments.formats.records import DATA, HEADER, TRAILER, Field, Format, Layout, Record, fault
from payments.formats.registry import FileFormat, Job, formats

# In place of the due date, in a post office's barcode.
NO_DUE_DATE = "999999"


class Kind(models.TextChoices):
    NOTICE = "01", gettext_lazy("Early notice")
    CONFIRMATION = "02", gettext_lazy("Confirmation")
    CANCELLATION = "03", gettext_lazy("Cancellation of a notice")
    POST_OFFICE = "12", gettext_lazy("Paid at a post office")
    CORRECTION = "22", gettext_lazy("The post office's correction")
    REAL_TIME = "81", gettext_lazy("Real-time notice")


FINAL = (Kind.CONFIRMATION, Kind.POST_OFFICE, Kind.CORRECTION)
LABELS = {
    "kind": gettext_lazy("kind"),
    "paid_on": gettext_lazy("paid on"),
    "paid_at": gettext_lazy("time of day"),
    "barcode": gettext_lazy("barcode"),
    "amount": gettext_lazy("amount"),
    "chain": gettext_lazy("chain"),
    "shop": gettext_lazy("shop"),
    "remit_on": gettext_lazy("day of remittance"),
    "made_on": gettext_lazy("reported on"),
}


class Reported(NamedTuple):
    record: int
    kind: Kind
    barcode: str
    paid_on: date
    paid_at: time
    shop: str
    chain: str
    amount: int
    remit_on: date | None
    made_on: date | None


def _kind(text: str) -> Kind:
    if text.zfill(2) not in Kind.values:
        choices = {"value": text, "choices": ", ".join(Kind.values)}
        raise ValueError(_("“%(value)s” is not one of: %(choices)s.") % choices)
    return Kind(text.zfill(2))


def _barcode(text: str) -> str:
    if not re.fullmatch("91[0-9]{42}", digits := text.upper().removeprefix("EAN")):
        raise ValueError(_("“%(value)s” is not the 44 digits of a convenience-store barcode.") % {"value": text})
    return digits


def _clock(text: str) -> time:
    if not (text and (found := re.fullmatch("([01][0-9]|2[0-3])([0-5][0-9])", text.zfill(4)))):
        raise ValueError(_("“%(value)s” is not a time written as HHMM.") % {"value": text})
    return time(int(found[1]), int(found[2]))


def _shop(text: str) -> str:
    """Without leading zeros, which a spreadsheet may have dropped from one of a payment's reports."""
    if not re.fullmatch("[ -~]{0,20}", text):
        raise ValueError(_("“%(value)s” is not a shop's code.") % {"value": text})
    return text.lstrip("0")


def _reported(number: int, cells: Mapping[str, str]) -> Reported:
    def read(name: str, parse: Callable[[str], Any]) -> Any:
        try:
            return parse(cells[name])
        except ValueError as error:
            raise fault(number, LABELS[name], error) from error

    kind, barcode = read("kind", _kind), read("barcode", _barcode)
    if kind in (Kind.POST_OFFICE, Kind.CORRECTION):
        # A payment and its correction must have one key, whatever either gives as the due date and the check digit.
        digits = barcode[:30] + NO_DUE_DATE + barcode[36:43]
        barcode = digits + ean.calc_check_digit(digits)
    amount = read("amount", parse_integer) if "amount" in cells else int(barcode[37:43])
    if not int(kind in (Kind.CONFIRMATION, Kind.POST_OFFICE)) <= amount < 10**9:
        raise fault(number, LABELS["amount"], _("a slip cannot be paid with %(amount)s yen.") % {"amount": amount})
    return Reported(
        record=number,
        kind=kind,
        barcode=barcode,
        paid_on=read("paid_on", parse_date),
        paid_at=read("paid_at", _clock),
        shop=read("shop", _shop),
        chain="".join(filter(str.isprintable, cells.get("chain", "")))[:40],
        amount=amount,
        remit_on=read("remit_on", parse_date) if kind in FINAL and cells["remit_on"].strip("0") else None,
        made_on=read("made_on", parse_date) if "made_on" in cells else None,
    )


@dataclass(frozen=True)
class Columns:
    """A CSV file under one heading row. Places count from 1, as in an agent's manual."""

    width: int
    places: Mapping[str, int]

    def __call__(self, content: Content) -> Iterator[Reported]:
        rows = ((number, row) for number, row in enumerate(split_rows(Text(content), ","), 1) if "".join(row).strip())
        first = 0
        for number, row in rows:
            if len(row) < self.width or "".join(row[self.width :]).strip():
                cause = _("it has %(found)s columns, not %(width)s. Load the file just as the store agent gave it.")
                raise fault(number, _("record length"), cause % {"found": len(row), "width": self.width})
            cells = {name: row[place - 1].strip() for name, place in self.places.items()}
            cells |= {name: fold(cell) for name, cell in cells.items() if cell and name != "chain"}
            first = first or number
            # A file that lost its headings must not lose its first payment too.
            if number > first or re.search("[0-9]{20}", cells["barcode"]):
                yield _reported(number, cells)
        if not first:
            raise Refused(_("The file is empty."))


class _AgentsFormat(Format):
    def _check_type(self, number: int, line: str) -> None:
        """Nothing to check: an agent's header has no code for the type of file."""


@dataclass(frozen=True)
class Bytes:
    """Records of 120 bytes, whose amount is the barcode's. Each field has its first byte, counted from 1."""

    barcode: int
    shop: int
    remit_on: int
    # The trailer's fields, named KIND_count and KIND_amount.
    totals: Layout = field(default_factory=dict)

    def __call__(self, content: Content) -> Iterator[Reported]:
        spans = {"kind": (2, 2), "paid_on": (4, 8), "paid_at": (12, 4)}
        spans |= {"barcode": (self.barcode, 44), "shop": (self.shop, 7), "remit_on": (self.remit_on, 8)}
        form = _AgentsFormat(title="", file_type="", length=120, header={}, data={}, trailer=self.totals)
        sums = Counter[str]()
        for kind, each in form.records(content):
            if kind == DATA:
                cells = {name: each.line[start - 1 :][:width].strip() for name, (start, width) in spans.items()}
                yield (reported := _reported(each.number, cells))
                sums.update({f"{reported.kind}_count": 1, f"{reported.kind}_amount": reported.amount})
            elif kind == TRAILER:
                self._check_totals(each, sums)
                sums.clear()

    def _check_totals(self, trailer: Record, sums: Counter[str]) -> None:
        """Only a trailer that has this layout's shape, and is not all zeros, states any."""
        width = sum(each.width for each in self.totals.values())
        if re.fullmatch(f"8(?=0*[1-9])[0-9]{{{width}}} *", trailer.line):
            for name in self.totals:
                trailer.check_total(name, sums[name])

    def fits(self, record: bytes) -> bool:
        return record[self.barcode - 1 :].startswith(b"91")


def read_reports(content: Content) -> Iterator[Reported]:
    """In whichever layout the file has. A damaged record raises when it is reached."""
    readers = [each.read for each in formats(Job.STORE_PAYMENTS).values()]
    if content.startswith(HEADER.encode()) and content[:120].count(b",") < 3:
        record = content[120:250].lstrip(b"\r\n")
        fixed = [each for each in readers if isinstance(each, Bytes)]
        return next((each for each in fixed if each.fits(record)), fixed[0])(content)
    return DENSAN(content)


def about_how_many(content: Content) -> int:
    """The number of records, near enough to show progress."""
    return sum(block.count(b"\n") for block in blocks(content)) or len(content) // 120


DENSAN = Columns(
    13,
    {"kind": 1, "paid_on": 2, "paid_at": 3, "barcode": 4, "amount": 8}
    | {"chain": 10, "shop": 11, "remit_on": 12, "made_on": 13},
)
TOTALS = {
    f"{kind}_{name}": Field("N", width, format_lazy("{} ({})", label, kind.label))
    for kind in (Kind.NOTICE, Kind.CONFIRMATION, Kind.CANCELLATION)
    for name, width, label in (("count", 6, gettext_lazy("total count")), ("amount", 11, gettext_lazy("total amount")))
}
FORMATS = (
    FileFormat(job=Job.STORE_PAYMENTS, code="densan", label="電算システム", read=DENSAN),
    FileFormat(
        job=Job.STORE_PAYMENTS,
        code="120-17",
        label="120 (17)",
        read=Bytes(barcode=17, shop=64, remit_on=81, totals=TOTALS),
    ),
    FileFormat(
        job=Job.STORE_PAYMENTS,
        code="120-16",
        label="120 (16)",
        read=Bytes(barcode=16, shop=63, remit_on=78, totals=TOTALS),
    ),
)
