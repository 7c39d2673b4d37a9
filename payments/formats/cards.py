"""The list for a card processor, and its results, as CSV."""

from collections.abc import Callable, Iterable, Iterator
from datetime import date
from typing import Any, NamedTuple

from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from office.card_numbers import holds_card_number, parse_card_ref
from office.errors import Refused
from office.files import delimited, workbooks
from office.files.cells import Cell, as_text
from office.files.content import Content
from office.files.headings import bad_cell
from office.files.tables import Heading, Row, open_table, stream_csv
from office.files.values import parse_integer
from office.imports.columns import one_of
from payments.formats.registry import FileFormat, Job

LIST_NO = Heading("list_no", ("請求番号",), required=True)
REFERENCE = Heading("card_ref", ("会員番号", "カード会員番号"), required=True)
AMOUNT = Heading("amount", ("金額",), required=True)
RESULT = Heading("result", ("結果",), required=True)
REASON = Heading("reason", ("理由",), dash_is_blank=True)
_outcome = one_of({"approved": ("承認", "成功", "ok"), "declined": ("否認", "失敗", "ng")})


class CardResult(NamedTuple):
    record: int
    list_no: int
    reference: str
    amount: int
    approved: bool
    reason: str


def write_list(list_no: int, day: date, charges: Iterable[tuple[str, int]]) -> Iterator[bytes]:
    """`charges` are each a reference and an amount."""
    return stream_csv(("請求番号", "会員番号", "金額", "請求日"), ((list_no, *charge, day) for charge in charges))


def read_results(content: Content) -> Iterator[CardResult]:
    if content.startswith((workbooks.XLSX, workbooks.XLS)):
        raise Refused(_("Load the processor's own CSV file. Excel changes long numbers."))
    # First, and in every column, since other refusals quote what they find.
    for number, line in enumerate(delimited.Text(content), 1):
        if any(map(holds_card_number, line.split("\t"))):
            text = _("Line %(line)s holds what looks like a card number. Ask the processor for a file without any.")
            raise Refused(text % {"line": number})
    return map(_result, open_table(content, (LIST_NO, REFERENCE, AMOUNT, RESULT, REASON)).rows)


def _result(row: Row) -> CardResult:
    def value(heading: Heading, parse: Callable[[Cell], Any]) -> Any:
        try:
            return parse(as_text(row.cells[heading.name]))
        except ValueError as error:
            raise bad_cell(row.number, heading.aliases[0], str(error)) from None

    reason = " ".join(str(row.cells.get(REASON.name) or "").split())
    if holds_card_number(reason):  # one that a line break had parted
        raise bad_cell(row.number, REASON.aliases[0], _("it holds what looks like a card number."))
    charge = value(LIST_NO, parse_integer), value(REFERENCE, parse_card_ref), value(AMOUNT, parse_integer)
    return CardResult(row.number, *charge, value(RESULT, _outcome) == "approved", reason)


FORMATS = [
    FileFormat(
        job=Job.CARDS,
        code="csv",
        label=gettext_lazy("CSV"),
        read=read_results,
        write=write_list,
        content_type="text/csv; charset=utf-8",
    )
]
