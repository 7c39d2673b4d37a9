"""Guessing which of our columns and values another system's headings and codes stand for. A person confirms it."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from difflib import SequenceMatcher
from itertools import islice
from typing import NamedTuple

from django.utils.translation import gettext as _

from office.errors import Refused
from office.files.cells import NONE_MARKS, fold
from office.files.content import Content
from office.files.first_rows import first_rows, heading_row, plain
from office.files.headings import find_headings, respelt
from office.files.values import parse_date, parse_text
from office.imports.columns import Column
from office.imports.mapped import MOST_CODES, Codes, MappedFile, TableKind, codes_in, labels_of
from office.imports.report import Report
from office.models import ImportMapping

# Codes are gathered from so many rows. A rarer one is found by the check of the whole file.
ROWS_SEARCHED = 20_000
SAMPLES = 20
SAME, KNOWN_WORD, LEAST_ALIKE, BY_CELLS = 3.0, 2.0, 0.6, 0.5
# Other systems' words for our columns, as `respelt` writes them.
WORDS = {
    "contract_no": "(契約|需給|使用契約)(管理)?(番号|id)$",
    "customer_no": "(お客さま|使用者|契約者|得意先|利用者)(番号|id)$",
    "customer_name": "(お客さま|使用者|契約者|得意先|利用者)(氏?名|名称)(漢字|.漢字.)?[12]?$|^漢字氏?名|^[姓名]$",
    "kana": "^(?!.*(口座|名義|住所)).*(カナ|かな|ガナ)",
    "address": "^(?!.*(請求|カナ|メール)).*(住所|所在地|方書|建物名?)[0-9]?$",
    "postal_code": "^(?!.*請求).*(郵便|〒|zip)",
    "phone": "電話|連絡先$|tel",
    "tariff": "(料金|契約)(種別|種類|区分|メニュー|表)|約款|プラン|plan",
    "district": "地区|区域|熱量区分",
    "start_date": "(開始|開栓|契約|入居)日$",
    "meter_no": "(メーター|計器|計量器|量水器)(管理|製造)?(番号|id)$",
    "meter_size": "号数",
    "initial_reading": "(開始|開栓|取付|初期|初回)時?(指針|指示数)",
    "reading": "^(今回|当月|今月|検針)?(指針|指示数|指示値)$",
    "payment_method": "(支払|収納|集金|入金|請求)(方法|区分|種別)",
    "method": "(支払|収納|集金|入金)(方法|区分|種別)",
    "account_type": "科目$|預金",
    "account_name": "名義",
    "supplier": "(事業者|会社)(番号)?$",
    "month": "年月$|月度$|対象月|請求月",
    "end": "(検針|終了)日$|期間至",
    "usage": "使用量$",
    "amount": "(請求|未収|入金|料金)(金?額|合計)$|残[高額]$",
    "issued_on": "(請求|調定|計上)日$",
    "due_on": "期限日?$|期日$",
    "invoice_no": "(請求書?|伝票)番号$",
    "index": "指標|銘柄",
    "price": "単価|価額",
}
# In one kind of file, these win over the words above: a balance is what is left, not what was billed.
BEST_WORDS = {("balances", "amount"): "未[収納入]|残", ("payments", "amount"): "入金|収納"}
# What the cells of a column look like, whatever its heading.
SHAPES = {
    "postal_code": r"〒?\d{3}-\d{4}",
    "phone": r"0\d{1,4}-\d{1,4}-\d{4}",
    "email": r".+@.+\..+",
    "address": r".*[都道府県市区郡].*[町村丁番\d].*",
    "kana": r"[ァ-ヶ()・ -]{3,}",
    "customer_name": r"[一-鿿々﨑]{1,4} [一-鿿々ぁ-ヶ]{1,5}",
    "registration_no": r"T\d{13}",
    "supply_point_no": r"\d{17}",
    "barcode": r"91\d{42}",
    "month": r"(19|20)\d\d[-/年]?(0?[1-9]|1[0-2])月?",
}
# These are the figures of another month, or totals.
_ANOTHER = re.compile("前[回月年々]|先月|次[回月]|累計|旧|previous|last")


class Sample(NamedTuple):
    """A file's headings, and its first rows."""

    headings: list[str]
    rows: list[dict[str, str]]

    def cells(self, label: str) -> list[str]:
        """The different ones that are not blank."""
        cells = (row.get(label, "").removesuffix(".0") for row in self.rows)
        return list(dict.fromkeys(cell for cell in cells if cell.strip(NONE_MARKS)))[:SAMPLES]


def sample_of(content: Content) -> Sample:
    rows = first_rows(content)
    if (at := heading_row(rows, least=2)) is None:
        raise Refused(_("No heading row was found. Give each column a heading."))
    labels = labels_of(rows[at])
    return Sample(list(filter(None, labels)), [dict(zip(labels, row, strict=False)) for row in rows[at + 1 :]])


def _likeness(one: str, other: str) -> float:
    return SequenceMatcher(None, one, other).ratio()


def _mostly(results: Iterable[object]) -> bool:
    results = list(results)
    return sum(map(bool, results)) * 2 > len(results)


def _reads(column: Column, cell: str) -> bool:
    try:
        column.parse(cell)
    except ValueError:
        return False
    return True


def _by_heading(label: str, column: Column) -> float:
    if find_headings([[label]], [column.heading]).found:
        return SAME
    if _ANOTHER.search(theirs := respelt(label)) and not _ANOTHER.search(column.heading.aliases[0]):
        return -1
    # 1月 is not 11月.
    names = [respelt(each) for each in (column.column_name, *column.heading.aliases)]
    names = [each for each in names if re.findall("[1-9][0-9]?", each) in ([], re.findall("[1-9][0-9]?", theirs))]
    likeness = max((_likeness(theirs, each) for each in names), default=0)
    if (words := WORDS.get(column.column_name)) and re.search(words, theirs):
        return KNOWN_WORD + likeness / 2
    if any(each in theirs for each in names if len(each) > 1):
        return max(likeness, LEAST_ALIKE)
    # Two headings are not alike for both ending in 番号.
    stems = (_likeness(theirs.removesuffix("番号"), each.removesuffix("番号")) for each in names)
    return likeness if min(likeness, max(stems, default=0)) > LEAST_ALIKE else 0


def _by_cells(cells: list[str], column: Column) -> bool:
    if shape := SHAPES.get(column.column_name):
        return _mostly(re.fullmatch(shape, fold(cell)) for cell in cells)
    if column.choices:
        return _mostly(len(cell) > 2 and not cell.isdecimal() and column.own_value(cell) for cell in cells)
    return column.parse is parse_date and column.heading.required and _mostly(_reads(column, each) for each in cells)


def _score(kind: str, label: str, cells: list[str], column: Column) -> float:
    if (score := _by_heading(label, column)) < 0:
        return 0
    if score >= KNOWN_WORD and (words := BEST_WORDS.get((kind, column.column_name))) and re.search(words, label):
        return SAME + 1
    if 0 < score < SAME and cells and not column.choices and not _mostly(_reads(column, cell) for cell in cells):
        return 0
    return score + BY_CELLS * _by_cells(cells, column)


def proposed_columns(kind: type[TableKind], sample: Sample) -> dict[str, list[str]]:
    """The best pairs first, and each column once, except for the parts of a name or an address."""
    scores = {
        (label, column): _score(kind.kind, label, sample.cells(label), column)
        for label in sample.headings
        for column in kind.columns
    }
    found: dict[str, list[str]] = {}
    taken = set()
    for (label, column), score in sorted(scores.items(), key=lambda pair: -pair[1]):
        earlier = found.get(column.column_name, [])
        is_part = column.parse is parse_text and any(_are_parts(label, each) for each in earlier)
        if score and label not in taken and (is_part or not earlier):
            found[column.column_name] = sorted([*earlier, label], key=sample.headings.index)
            taken.add(label)
    return found


def _are_parts(one: str, other: str) -> bool:
    """As 住所1 and 住所2 are, or 姓 and 名."""
    stems = {plain(each).rstrip("0123456789") for each in (one, other)}
    return len(stems) == 1 or stems == {"姓", "名"} or bool(stems & {"方書", "建物", "建物名"})


def proposed_mapping(kind: type[TableKind], sample: Sample, chosen: ImportMapping | None = None) -> ImportMapping:
    """It starts from the chosen one, or else from a saved one that shares most of the headings."""
    made = ImportMapping(kind=kind.kind, headings=sample.headings, columns=proposed_columns(kind, sample))
    spelt = {plain(label): label for label in sample.headings}

    def here(labels: Iterable[str]) -> list[str]:
        return [spelt[key] for key in map(plain, labels) if key in spelt]

    saved = ImportMapping.objects.filter(kind=kind.kind)
    closest = chosen or max(saved, key=lambda each: len(here(each.headings)), default=None)
    if closest and (len(shared := set(here(closest.headings))) * 2 > len(spelt) or chosen):
        new = {name: labels for name, labels in made.columns.items() if shared.isdisjoint(labels)}
        made.columns = new | {name: here(labels) for name, labels in closest.columns.items() if here(labels)}
        made.fixed = {name: value for name, value in closest.fixed.items() if name not in made.columns}
        made.codes = closest.codes
    return made


def codes_in_file(kind: type[TableKind], content: Content, mapping: ImportMapping) -> dict[str, list[str]]:
    """Those of each column with choices. Damage ends the search, and the import will name it."""
    coded = [column for column in kind.columns if column.choices and column.column_name in mapping.columns]
    found: dict[str, dict[str, None]] = {column.column_name: {} for column in coded}
    bare = ImportMapping(columns=mapping.columns)
    with suppress(Refused):
        for row in islice(MappedFile(kind, content, bare).table(lambda *remark: None, Report()).rows, ROWS_SEARCHED):
            for column in coded:
                if (cell := row.cells[column.column_name]) is not None and len(found[column.column_name]) < MOST_CODES:
                    found[column.column_name] |= dict.fromkeys(codes_in(column, cell))
    return {name: sorted(codes) for name, codes in found.items()}


def proposed_value(column: Column, code: str, mapping: ImportMapping, sample: Sample) -> str | None:
    """By what the mapping knows, by the code itself, or by a name that the file gives beside it."""
    name = column.column_name
    if (known := Codes(column, mapping.codes.get(name, {})).value_of(code)) is not None:
        return known and (column.own_value(known) or known)
    names = _names_beside(mapping.columns[name][0], code, mapping.left_out, sample)
    for text in (each for each in (code, *names) if not each.isdecimal()):
        if own := column.own_value(text):
            return own
        scores = sorted(
            (max(_likeness(plain(text), plain(each)) for each in (value, *words)), value)
            for value, words in column.words.items()
        )
        if scores and scores[-1][0] >= LEAST_ALIKE and all(other < scores[-1][0] for other, _value in scores[:-1]):
            return scores[-1][1]
    return None


def _names_beside(label: str, code: str, others: Sequence[str], sample: Sample) -> Iterator[str]:
    """What neighbouring columns always hold in that code's rows, as 料金名 does beside 料金コード."""
    rows = [row for row in sample.rows if plain(row.get(label, "")).removesuffix(".0") == plain(code)]
    for other in others:
        is_beside = abs(sample.headings.index(other) - sample.headings.index(label)) == 1
        if is_beside and len(cells := {row.get(other, "") for row in rows}) == 1:
            yield from filter(None, cells)
