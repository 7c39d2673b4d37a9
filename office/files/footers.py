"""Telling a table's totals and footnotes from its data. A row that may be data counts as data."""

import re
from collections.abc import Sequence

from office.files.cells import BLANKS, NONE_MARKS, Cell, fold

_TOTAL = re.compile(
    r"[(\[【<]?(?:.{0,20}(?:合計|小計|総計|累計|[月年区]計)(?:金?額)?|計|平均|(?:grand|sub)?-?totals?|sum)[)\]】>:]?"
    r"(?:\(.*\)|[\d,]+[件名])?"
)
_COUNT = re.compile(r"(?:以上|全|計)?[\d,]+(?:件|名|戸|行)")
_FIGURE = re.compile(r"[-▲△¥\\(]*[\d,.]+\)?(?:円|m[3³])?|#.+")
_MARKED = re.compile(
    r"※|[*#](?![!-~]+$)|[(\[【]?(?:注(?:意|記|\d*)|備考|以上|以下余白|出典|単位|notes?|source)(?:$|[\W\d])"
)
_DETAIL = re.compile(r"(?:(?:作成|出力|印刷|発行)(?:日時?|者)|担当者?|件数)(?:$|:)")
_SENTENCE = re.compile(r"。|\D:|(?:です|ます|ません|さい|こと|現在|ペ-ジ|頁)\)?$|^(?:[a-z]+,? ){3}|^page \d")
_WORDS = re.compile("[ぁ-ヿ一-鿿]{3}")
_VALUE = re.compile(r"[-▲△]?\d[-\d,./: ]*(?:円|m[3³])?|#.+")
_ROW_IN_ONE_CELL = re.compile(r"[,;\t].*[,;\t] ?\d|;\d| \d{3}-\d{4} ")


def is_total(cells: Sequence[Cell], required: Sequence[int]) -> bool:
    """It has a word such as 合計 and then only figures. `required` are the indexes of the required columns."""
    texts = _texts(cells)
    label, *others = [text for text in texts.values() if not _COUNT.fullmatch(text)] or [""]
    if not _TOTAL.fullmatch(label.replace(" ", "")) or not all(map(_FIGURE.fullmatch, others)):
        return False
    # A meter may be numbered TOTAL, and its row then has all that a row needs.
    whole = len(required) > 2 and all(index in texts and not _COUNT.fullmatch(texts[index]) for index in required)
    return not (whole and label.isascii())


def is_note(cells: Sequence[Cell], names: Sequence[int]) -> bool:
    """`names` are the indexes of the columns that hold names and addresses."""
    if not (texts := _texts(cells)):
        return True  # a rule of dashes
    first, *others = texts.values()
    if _DETAIL.match(first) and len(others) < 2:
        return True
    if _MARKED.match(first):
        return not any(map(_VALUE.fullmatch, others))
    if others or _ROW_IN_ONE_CELL.search(first):
        return False
    return bool(
        _COUNT.fullmatch(first) or _SENTENCE.search(first) or (min(texts) not in names and _WORDS.search(first))
    )


def may_be_footer(cells: Sequence[Cell]) -> bool:
    """A quick pre-check that rules out nearly every data row."""
    filled = [cell for cell in cells if cell != ""]
    if not isinstance(first := filled[0], str):
        return False
    return len(filled) == 1 or not (first.isascii() and first[-1].isdigit())


def _texts(cells: Sequence[Cell]) -> dict[int, str]:
    texts = {index: str(cell).strip(BLANKS) for index, cell in enumerate(cells)}
    return {index: fold(text).lower() for index, text in texts.items() if text.strip(NONE_MARKS + BLANKS)}
