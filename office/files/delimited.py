"""The rows of a CSV or tab-separated file, whatever its encoding and line ends."""

import codecs
import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import pairwise

from django.utils.translation import gettext as _

from office.errors import Refused
from office.files import file_limits
from office.files.cells import BLANKS
from office.files.content import Content, stream

_BOMS = {codecs.BOM_UTF8: "utf-8-sig", codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16"}
# What Python's CP932 makes of the bytes that the code page leaves undefined or cannot pair.
_NOT_CP932 = re.compile("[\x80\uf8f0-\uf8f3\ufffd]")
_SPLIT_NUMBER = re.compile(r"[-▲△¥\\]?[1-9]\d{0,2},\d{3}(?!\d).*")
_JAPANESE = re.compile("[ぁ-ヿ一-鿿]")
_BLOCK = 1 << 16


class Text:
    """A file's lines, decoded as they are read, so that a large file is never held as text."""

    def __init__(self, content: Content) -> None:
        self._content = content
        self._encoding = self._find_encoding()
        # Whether the last line read closes with a line end.
        self.ended = True

    def __iter__(self) -> Iterator[str]:
        limit = file_limits.LINE_CHARACTERS
        for number, line in enumerate(iter(partial(self._open(self._encoding).readline, limit), ""), 1):
            if len(line) == limit:
                raise Refused(
                    _("Line %(line)s is longer than %(limit)s characters, so this is no table.")
                    % {"line": number, "limit": f"{limit:,}"}
                )
            if line[-1] in "\r\n":
                self.ended = True
                yield line
            elif last := line.removesuffix("\x1a"):  # the end-of-file mark of older systems
                self.ended = False
                yield last

    def _open(self, encoding: str, errors: str = "replace") -> io.TextIOWrapper:
        return io.TextIOWrapper(stream(self._content), encoding, errors, newline="")

    def blocks(self, encoding: str = "", errors: str = "replace") -> Iterator[str]:
        return iter(partial(self._open(encoding or self._encoding, errors).read, _BLOCK), "")

    def _find_encoding(self) -> str:
        marked = next((encoding for bom, encoding in _BOMS.items() if self._content.startswith(bom)), None)
        encoding = marked or "utf-8"
        try:
            for _block in self.blocks(encoding, "strict"):
                pass
            return encoding
        except UnicodeDecodeError:
            damage = re.compile("\ufffd")
        # Damaged UTF-8 often passes as CP932, with every name garbled.
        if not marked and sum(len(_JAPANESE.findall(b)) - b.count("\ufffd") for b in self.blocks(encoding)) <= 0:
            encoding, damage = "cp932", _NOT_CP932
            if not any(map(damage.search, self.blocks(encoding))):
                return encoding
        line = next((number for number, text in enumerate(self._open(encoding), 1) if damage.search(text)), 1)
        raise Refused(
            _(
                "Line %(line)s is damaged, or is not in UTF-8, UTF-16 or Shift_JIS. "
                "Save the file as “CSV UTF-8” or xlsx."
            )
            % {"line": line}
        )

    def is_blank(self) -> bool:
        return not any(line.strip(BLANKS + ",;") for line in self)


def decode(content: bytes) -> str:
    """The whole text of a small file."""
    return "".join(Text(content).blocks())


def split_rows(lines: Iterable[str], separator: str, *, strict: bool = True) -> Iterator[list[str]]:
    count = 0
    try:
        for row in csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict):
            count += 1
            yield row
    except csv.Error:
        if strict:
            raise Refused(
                _("Row %(row)s: a quotation mark is not closed or is out of place. Remove it, or double it.")
                % {"row": count + 1}
            ) from None


def checking_widths(
    rows: Iterable[tuple[int, Sequence[str]]],
    text: Text,
    *,
    width: int,
    needed: int,
    labelled: int = 0,
    is_memo: Callable[[str], bool] = lambda cell: False,
) -> Iterator[tuple[int, Sequence[str]]]:
    """Yields the numbered rows, and refuses one whose cells may have shifted sideways or been cut off.

    `width` counts the cells of the heading row, `labelled` those up to its last label, and `needed` those up to the
    last required column. A file may drop its trailing blanks or add a trailing separator, so long as it does that
    throughout. A row may be longer if `is_memo` holds for its first extra cell.
    """
    first_of_length: dict[int, int] = {}
    keeps_blanks, number = False, 0
    for number, cells in rows:
        length = len(cells)
        if length > width and is_memo(cells[width]):
            length = width
        first_of_length.setdefault(length, number)
        if length < needed:
            raise _cut_off(number, length, width)
        if length > width and ("".join(cells[width:]).strip(BLANKS) or _splits_a_number(cells)):
            raise too_many_cells(number)
        if 0 < labelled < width and _splits_a_number(cells[labelled - 1 : labelled + 1]):
            raise too_many_cells(number)
        keeps_blanks = keeps_blanks or (length >= width and not cells[width - 1])
        yield number, cells
    for length, first in first_of_length.items():
        if length > width and len(first_of_length) > 1:
            raise too_many_cells(first)
        only_the_last = first == number and length == min(first_of_length)
        if length < width and (keeps_blanks or (only_the_last and not text.ended)):
            raise _cut_off(first, length, width)


def _splits_a_number(cells: Sequence[str]) -> bool:
    return any(_SPLIT_NUMBER.match(",".join(pair)) for pair in pairwise(cells))


def _cut_off(number: int, found: int, expected: int) -> Refused:
    return Refused(
        _(
            "Row %(row)s has %(found)s cells under %(expected)s headings, so the file may be cut off. "
            "Save it again, or complete or delete the row."
        )
        % {"row": number, "found": found, "expected": expected}
    )


def too_many_cells(number: int) -> Refused:
    return Refused(
        _(
            "Row %(row)s has more cells than there are headings. Give each column a heading, and put "
            "quotation marks around a value that holds a comma, like 1,234."
        )
        % {"row": number}
    )
