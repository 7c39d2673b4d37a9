"""The journal that freee会計 imports: 33 columns under a heading."""

from collections.abc import Iterable

from payments.formats.journals import TAXED, JournalLine, Side, sides, utf8_csv
from payments.formats.registry import FileFormat, Job

OF_A_SIDE = (
    *("勘定科目", "科目コード", "補助科目", "取引先", "取引先コード", "部門", "品目", "メモタグ"),
    *("セグメント1", "セグメント2", "セグメント3", "金額", "税区分", "税額"),
)
HEADINGS = (
    *("[表題行]", "日付", "伝票番号", "決算整理仕訳"),
    *(side + name for side in ("借方", "貸方") for name in OF_A_SIDE),
    "摘要",
)


def write_journal(lines: Iterable[JournalLine]) -> bytes:
    return utf8_csv(HEADINGS, (_row(number, line) for number, line in enumerate(lines, 1)))


def _row(number: int, line: JournalLine) -> list[str | int]:
    both = [cell for side in sides(number, line) for cell in _side(side, abs(line.amount))]
    return ["[明細行]", f"{line.day:%Y/%m/%d}", line.voucher or number, "", *both, line.summary]


def _side(side: Side, amount: int) -> list[str | int]:
    tax_class = side.tax_class
    if taxed := TAXED.fullmatch(tax_class):
        tax_class = taxed["kind"] + taxed["percent"] + ("（軽）" if taxed["reduced"] else "")
    return [side.account, "", side.sub_account, "", "", side.department, *[""] * 5, amount, tax_class, side.tax]


FORMATS = (FileFormat(job=Job.JOURNAL, code="freee", label="freee", write=write_journal, content_type="text/csv"),)
