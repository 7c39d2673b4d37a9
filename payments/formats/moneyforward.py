"""The journal that マネーフォワード クラウド会計 imports: 27 columns under a heading."""

from collections.abc import Iterable

from django.utils.translation import gettext_lazy

from payments.formats.journals import EXEMPT_SALES, TAXED, JournalLine, Side, sides, utf8_csv
from payments.formats.registry import FileFormat, Job

OF_A_SIDE = ("勘定科目", "補助科目", "部門", "取引先", "税区分", "インボイス", "金額(円)", "税額")
AFTER_THE_SUMMARY = (
    "仕訳メモ",
    "タグ",
    "MF仕訳タイプ",
    "決算整理仕訳",
    "作成日時",
    "作成者",
    "最終更新日時",
    "最終更新者",
)
HEADINGS = (
    *("取引No", "取引日"),
    *(side + name for side in ("借方", "貸方") for name in OF_A_SIDE),
    *("摘要", *AFTER_THE_SUMMARY),
)
NAMES = {EXEMPT_SALES: "非課税売上", "課対仕入": "課税仕入"}


def write_journal(lines: Iterable[JournalLine]) -> bytes:
    return utf8_csv(HEADINGS, (_row(number, line) for number, line in enumerate(lines, 1)))


def _row(number: int, line: JournalLine) -> list[str | int]:
    both = [cell for side in sides(number, line) for cell in _side(side, abs(line.amount))]
    return [line.voucher or number, f"{line.day:%Y/%m/%d}", *both, line.summary, *[""] * len(AFTER_THE_SUMMARY)]


def _side(side: Side, amount: int) -> list[str | int]:
    tax_class = NAMES.get(side.tax_class, side.tax_class)
    if taxed := TAXED.fullmatch(tax_class):
        tax_class = f"{NAMES.get(taxed['kind'], taxed['kind'])} {'(軽)' if taxed['reduced'] else ''}{taxed['percent']}"
    return [side.account, side.sub_account, side.department, "", tax_class, "", amount, side.tax]


FORMATS = (
    FileFormat(
        job=Job.JOURNAL,
        code="moneyforward",
        label=gettext_lazy("Money Forward"),
        write=write_journal,
        content_type="text/csv",
    ),
)
