"""The fixed-length records of 全銀 files: a header, data and a trailer for each group, then an end record."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from io import BytesIO
from typing import TYPE_CHECKING, Literal

from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from office.errors import Refused
from office.files.content import BLOCK, Content, stream
from payments.formats.kana import bank_name

if TYPE_CHECKING:
    from django_stubs_ext import StrOrPromise

HEADER, DATA, TRAILER, END = "1", "2", "8", "9"
_FOLLOWED_BY = {HEADER: DATA + TRAILER, DATA: DATA + TRAILER, TRAILER: HEADER + END, END: ""}

_NOT_JIS = re.compile("[^ -~｡-ﾟ]")
# JIS X 0201, one character for each byte, so that a stray byte can shift no field.
_KANA = {byte: byte - 0xA1 + ord("｡") for byte in range(0xA1, 0xE0)}


@dataclass(frozen=True)
class Field:
    """N is digits, C is a name under the banks' rules, and X is text that is written as it is."""

    kind: Literal["N", "C", "X"]
    width: int
    label: "StrOrPromise"
    optional: bool = False


# The fields after the record type, in order. Whatever follows the last is filler.
Layout = Mapping[str, Field]
Values = Mapping[str, str | int]

FILE_FIELDS: Layout = {
    "file_type": Field("N", 2, gettext_lazy("file type")),
    "code_set": Field("N", 1, gettext_lazy("code set")),
}


def fault(number: int, field: object, cause: object) -> Refused:
    message = _("Record %(number)s, %(field)s: %(cause)s")
    return Refused(message % {"number": number, "field": field, "cause": cause})


class Record:
    """One record that was read. A field is checked when it is asked for."""

    def __init__(self, number: int, line: str, layout: Layout) -> None:
        self.number, self.line, self.layout = number, line, layout
        self.raw: dict[str, str] = {}
        start = 1
        for name, field in layout.items():
            self.raw[name] = line[start : start + field.width]
            start += field.width

    def fault(self, name: str, cause: str) -> Refused:
        return fault(self.number, self.layout[name].label, cause)

    def text(self, name: str) -> str:
        if found := _NOT_JIS.search(self.raw[name]):
            cause = _("the byte %(byte)s is not half-width text. Load the file just as the bank gave it.")
            raise self.fault(name, cause % {"byte": f"0x{ord(found[0]):02X}"})
        return self.raw[name].rstrip(" ")

    def digits(self, name: str) -> str:
        """With its leading zeros, or "" for an optional field that was left blank."""
        text, field = self.text(name), self.layout[name]
        if field.optional and not text:
            return ""
        if not (text.isdigit() and len(text) == field.width):
            cause = _("“%(value)s” is not a number of %(width)s digits.")
            raise self.fault(name, cause % {"value": self.raw[name], "width": field.width})
        return text

    def integer(self, name: str) -> int:
        return int(self.digits(name) or 0)

    def check_total(self, name: str, found: int) -> None:
        if found >= 10 ** (width := self.layout[name].width):
            cause = _("the records come to %(found)s, more than its %(width)s digits hold. Ask for the file in parts.")
            raise self.fault(name, cause % {"found": f"{found:,}", "width": width})
        if (stated := self.integer(name)) != found:
            cause = _("the trailer says %(stated)s, but the records come to %(found)s.")
            raise self.fault(name, cause % {"stated": f"{stated:,}", "found": f"{found:,}"})


@dataclass(frozen=True, kw_only=True)
class Format:
    title: "StrOrPromise"
    file_type: str
    length: int
    header: Layout
    data: Layout
    trailer: Layout

    def read(self, content: Content) -> Iterator[tuple[Record, list[Record], Record]]:
        """Yields each group's header, data and trailer. A truncated file raises only after the last group."""
        group: list[Record] = []
        for kind, record in self.records(content):
            if kind == TRAILER:
                yield group[0], group[1:], record
                group = []
            else:
                group.append(record)

    def records(self, content: Content) -> Iterator[tuple[str, Record]]:
        """As `read`, but one record at a time, with its type."""
        expected, last = HEADER, 0
        layouts = {HEADER: self.header, DATA: self.data, TRAILER: self.trailer}
        for last, line in self._lines(content):
            kind = line[0]
            if kind not in expected:
                raise fault(last, _("record type"), _out_of_place(kind, expected))
            if kind == HEADER:
                self._check_type(last, line)
            if kind != END:
                yield kind, Record(last, line, layouts[kind])
            expected = _FOLLOWED_BY[kind]
        if expected:
            cause = _("the file stops before its end record, so it was cut short. Download it again.")
            raise fault(last + 1, _("record type"), cause)

    def _lines(self, content: Content) -> Iterator[tuple[int, str]]:
        end = len(content)
        while end and content[end - 1 : end] in b"\r\n\x1a":
            end -= 1
        if not end:
            raise Refused(_("The file is empty."))
        # Before any length, because the wrong file is the likelier cause of a wrong length.
        self._check_type(1, content[: min(3, end)].decode("latin-1"))
        # Without the line ends after the last record, which say nothing about the others.
        starts = range(0, end, BLOCK)
        has_breaks = any(b"\n" in content[start : min(start + BLOCK, end)] for start in starts)
        file, left, number = stream(content), end, 0
        while left:
            line = file.readline(min(left, BLOCK)) if has_breaks else file.read(min(left, self.length))
            left -= len(line)
            if has_breaks:
                line = line.removesuffix(b"\n").removesuffix(b"\r")
            number += 1
            if len(line) != self.length:
                cause = _(
                    "it has %(found)s bytes, not %(length)s. The file was cut short or edited. Download it again."
                )
                raise fault(number, _("record length"), cause % {"found": len(line), "length": self.length})
            yield number, line.decode("latin-1").translate(_KANA)

    def _check_type(self, number: int, line: str) -> None:
        start = HEADER + self.file_type
        if not start.startswith(line[:3]):
            cause = _("this is not a %(title)s in the Zengin format, which starts with %(start)s.")
            raise fault(number, _("file type"), cause % {"title": self.title, "start": start})


class Writer:
    """Collects the records of one file, and numbers them for the messages."""

    def __init__(self, form: Format, symbols: str = "") -> None:
        """`symbols` are those that this bank allows in names, beyond what all do."""
        self.form, self._symbols = form, symbols
        self._content, self._count = BytesIO(), 0

    def fault(self, field: Field, cause: object) -> Refused:
        """An error about the record that is being written."""
        return fault(self._count + 1, field.label, cause)

    def header(self, values: Values) -> None:
        self._add(HEADER, self.form.header, {"file_type": self.form.file_type, "code_set": 0, **values})

    def data(self, values: Values) -> None:
        self._add(DATA, self.form.data, values)

    def trailer(self, values: Values) -> None:
        self._add(TRAILER, self.form.trailer, values)

    def finish(self, *, crlf: bool) -> bytes:
        if not self._count:
            raise Refused(_("There is nothing to write in the file."))
        self._add(END, {}, {})
        return self.take(crlf=crlf)

    @property
    def size(self) -> int:
        return self._content.tell()

    def take(self, *, crlf: bool) -> bytes:
        """Hands over the records so far, which `finish` will then leave out."""
        content, self._content = self._content.getvalue(), BytesIO()
        return content if crlf else content.replace(b"\r\n", b"")

    def _add(self, kind: str, layout: Layout, values: Values) -> None:
        line = kind + "".join(self._cell(field, str(values[name])) for name, field in layout.items())
        self._content.write(line.ljust(self.form.length).encode("cp932") + b"\r\n")
        self._count += 1

    def _cell(self, field: Field, value: str) -> str:
        if field.kind == "C":
            try:
                value = bank_name(value, field.width, self._symbols)
            except Refused as error:
                raise self.fault(field, error) from error
        if not value:
            if not field.optional:
                raise self.fault(field, _("it is blank."))
        elif field.kind == "N":
            if not (value.isascii() and value.isdigit() and len(value) <= field.width):
                cause = _("“%(value)s” is not a number of at most %(width)s digits.")
                raise self.fault(field, cause % {"value": value, "width": field.width})
            return value.zfill(field.width)
        elif _NOT_JIS.search(value) or len(value) > field.width:
            cause = _("“%(value)s” is not half-width text of at most %(width)s characters.")
            raise self.fault(field, cause % {"value": value, "width": field.width})
        return value.ljust(field.width)


def totals(prefix: str, amounts: Iterable[int]) -> dict[str, int]:
    """The count and the sum, under the names of the trailer's fields."""
    listed = list(amounts)
    return {f"{prefix}_count": len(listed), f"{prefix}_amount": sum(listed)}


def _out_of_place(kind: str, expected: str) -> str:
    if not expected:
        return _("more follows the end record. Load each of the bank's files by itself.")
    cause = _("found “%(found)s” where %(first)s or %(second)s belongs. A record is missing or damaged.")
    return cause % {"found": kind if kind.isprintable() else "?", "first": expected[0], "second": expected[-1]}
