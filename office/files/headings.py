"""Finding a table's headings, however they are spelt and whatever stands above them."""

import functools
import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import islice, zip_longest
from typing import NamedTuple

from django.utils.translation import gettext as _

from office.errors import Refused
from office.files.cells import BLANKS, Cell

HEADING_SEARCH_ROWS = 100

_NOISE = re.compile(f"[-_*※‐−{BLANKS}]")
# Strips only units and hints: 氏名(カナ) and 指針(前回) are different columns from 氏名 and 指針.
_NOTE = re.compile(
    r"[(\[【](?:(?P<scale>[百千万億]+)|円|yen|jpy|¥|m3|t|トン|kw|mj|h|時間?|号|%|[年月日]|yyyy|mm|dd|[/:・]"
    r"|単位|税込み?|必須|任意|required|optional)+[)\]】]$"
)
# Each is replaced in turn, in a file's headings and in ours.
_SPELLINGS = {
    "[お御]客(さま|様)|顧客|需要家": "お客さま",
    "^[ご御]": "",
    r"(no\.?|コード|cd)$": "番号",
    "メーター?": "メーター",
    "^(お客さま)?(氏名|お?名前)|お客さま名称": "お客さま名",
    "^(お客さま名?)?(ふりがな|フリガナ|カナ)$": "フリガナ",
    "^(tel|電話)$": "電話番号",
    "^(e?メール|e?mail)(アドレス)?$": "メールアドレス",
    "^〒$": "郵便番号",
    "^銀行": "金融機関",
    "(預金|口座)種[目別]": "預金種目",
    "名義人": "名義",
    "お?支払い?": "支払",
    "(年月日|日時)$": "日",
    "^今回(?=指針|検針)": "",
    "指針値": "指針",
    "^(使用場所|需要場所|設置場所|供給先)(?=住所|郵便番号)": "",
    "^(請求書)?送付先": "請求先",
}
_ANY_SPELLING = re.compile("|".join(_SPELLINGS))
# Under these group headings, 指針 is an earlier reading, not this month's.
_EARLIER = re.compile("前[回月年]|先月")


class UnknownHeadings(Refused):
    """The file may be sound, but in another system's columns."""


@dataclass(frozen=True)
class Heading:
    name: str
    aliases: tuple[str, ...] = ()
    required: bool = False
    # An invalid cell in this column is skipped with a warning, instead of being an error.
    dispensable: bool = False
    # A dash alone says "none".
    dash_is_blank: bool = False
    # Raises ValueError for what cannot be a value of this column.
    parse: Callable[[Cell], object] = field(default=str, compare=False, repr=False)


class HeadingRow(NamedTuple):
    number: int  # of the lower row, if there are two
    labels: list[str]
    found: dict[int, Heading]  # by column index
    missing: list[Heading]

    def fit(self) -> tuple[bool, int]:
        return bool(self.found) and not self.missing, len(set(self.found.values()))


def _key(label: str) -> str:
    return _NOISE.sub("", unicodedata.normalize("NFKC", label).casefold())


def _bare(label: str) -> str:
    return _NOTE.sub("", _key(label))


@functools.lru_cache(maxsize=1024)
def respelt(label: str) -> str:
    key = _bare(label)
    for spelling, ours in _SPELLINGS.items() if _ANY_SPELLING.search(key) else ():
        key = re.sub(spelling, ours, key)
    return key


class _Finder:
    def __init__(self, headings: Sequence[Heading]) -> None:
        self._headings = headings
        named = [(label, heading) for heading in headings for label in (heading.name, *heading.aliases)]
        self._exact = {fold(label): heading for fold in (_bare, _key) for label, heading in named}
        self._alike = {respelt(label): heading for label, heading in named}

    def _exactly(self, label: str) -> Heading | None:
        return self._exact.get(_key(label)) or self._exact.get(_bare(label))

    def _knows(self, label: str) -> bool:
        return respelt(label) in self._alike

    def row(self, number: int, labels: list[str]) -> HeadingRow:
        exact = {index: heading for index, label in enumerate(labels) if label and (heading := self._exactly(label))}
        # A variant spelling is used only if no heading matches the column exactly: 顧客番号 may be another number.
        alike = {index: heading for index, label in enumerate(labels) if (heading := self._alike.get(respelt(label)))}
        others = [heading for heading in alike.values() if heading not in exact.values()]
        found = {i: each for i, each in alike.items() if each in others and (each.required or others.count(each) == 1)}
        found = dict(sorted((found | exact).items()))
        missing = [heading for heading in self._headings if heading.required and heading not in found.values()]
        return HeadingRow(number, labels, found, missing)

    def joined(self, upper: list[str], lower: list[str]) -> list[str] | None:
        """The labels of a heading in two rows, where 請求先 may span 郵便番号 and 住所. None if `lower` is data."""
        labels, group = [], ""
        for above, below in zip_longest(upper, lower, fillvalue=""):
            group = above or group
            if below and self._knows(above) and not (self._knows(below) or self._knows(above + below)):
                return None
            if below and (self._knows(group + below) or lower.count(below) > 1 or _EARLIER.match(group)):
                labels.append(group + below)
            else:
                labels.append(below or above)
        return labels


def find_headings(rows: Iterable[Sequence[Cell]], headings: Sequence[Heading]) -> HeadingRow:
    """The best-matching heading row (or pair of rows) near the top. A title row may contain a heading's word too."""
    finder, best = _Finder(headings), HeadingRow(0, [], {}, [])
    upper: list[str] = []
    for number, cells in enumerate(islice(rows, HEADING_SEARCH_ROWS), 1):
        labels = [str(cell).strip(BLANKS) for cell in cells]
        best = max(best, finder.row(number, labels), key=HeadingRow.fit)
        if any(upper) and any(labels) and (joined := finder.joined(upper, labels)):
            both = finder.row(number, joined)
            continues_best = best.number == number - 1 and best.found.keys() <= both.found.keys()
            removes_duplicates = best.number == number and len(both.found) < len(best.found)
            if both.fit() > best.fit() or ((continues_best or removes_duplicates) and both.fit() == best.fit()):
                best = both
        upper = labels
    return best


def check_headings(top: HeadingRow, headings: Sequence[Heading]) -> None:
    if not top.found:
        raise UnknownHeadings(
            _("No heading row was found. Put these headings above the data: %(columns)s.")
            % {"columns": _both_languages([heading for heading in headings if heading.required] or headings)}
        )
    if top.missing:
        raise UnknownHeadings(
            _("Row %(row)s: these required columns are missing from the headings: %(columns)s.")
            % {"row": top.number, "columns": _both_languages(top.missing)}
        )
    seen: dict[Heading, str] = {}
    for index, heading in top.found.items():
        label = top.labels[index]
        if heading in seen:
            raise UnknownHeadings(
                _("Row %(row)s: “%(first)s” and “%(second)s” are the same column. Delete or rename one.")
                % {"row": top.number, "first": seen[heading], "second": label}
            )
        if (note := _NOTE.search(_key(label))) and note["scale"]:
            raise bad_cell(top.number, label, _("the column is counted in a larger unit. Write the numbers in full."))
        seen[heading] = label


def bad_cell(number: int, label: str, cause: str) -> Refused:
    return Refused(_("Row %(row)s, column “%(column)s”: %(cause)s") % {"row": number, "column": label, "cause": cause})


def _both_languages(headings: Iterable[Heading]) -> str:
    return ", ".join(f"{h.aliases[0]} ({h.name})" if h.aliases else h.name for h in headings)
