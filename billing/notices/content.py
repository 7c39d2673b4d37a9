"""What a notice says: the contract's facts, its tariff's figures, and the supplier's own text."""

from collections.abc import Iterator
from datetime import date
from functools import cache
from typing import Any

from django.utils import translation
from django.utils.translation import gettext

from billing.documents.content import wording
from billing.documents.content.invoice import PREVIEW, SAMPLE
from billing.documents.pdf.page import Grid, Party, Sheet, Working
from billing.invoices import snapshot
from billing.models import ContractNotice, NoticeText
from billing.price_tools.notice_wording import KEY_NAMES, PAYMENT_NAMES, describe_lines, span
from contracts.models import Contract, ContractOption
from contracts.years import Year, year_of
from office.errors import Refused
from office.models import OfficeSettings
from tariffs import outline
from tariffs.engine.definition import Definition
from tariffs.engine.periods import DAY, Month
from tariffs.pricebook import PriceBook

Kind = ContractNotice.Kind
TITLES: dict[str, str] = {
    Kind.START: "ご契約内容のお知らせ",
    Kind.RENEWAL: "契約更新のお知らせ",
    Kind.REVISION: "料金改定のお知らせ",
    Kind.CHANGE: "契約変更のお知らせ",
}
OPENINGS: dict[str, str] = {
    Kind.START: "{day}からのガスのご契約について、内容をお知らせします。",
    Kind.RENEWAL: "ガスのご契約を{day}から更新しましたので、お知らせします。",
    Kind.REVISION: "ご契約の料金その他の条件を{day}から改定しますので、お知らせします。",
    Kind.CHANGE: "ガスのご契約の変更について、変更後の内容をお知らせします。",
}
DAYS: dict[str, str] = {
    Kind.START: "供給開始日",
    Kind.RENEWAL: "更新日",
    Kind.REVISION: "改定日",
    Kind.CHANGE: "変更の基準日",
}
# These give all the terms, whatever the customer has consented to.
IN_FULL = (Kind.START, Kind.CHANGE)
# The supplier's text, by its field.
HEADINGS = {
    "price": "料金とその算定方法",
    "billing": "ご使用量の計量と料金の請求",
    "payment": "お支払いの方法",
    "gas": "供給するガスの熱量・圧力・種類",
    "term": "契約期間と更新",
    "ending": "契約の変更・解約",
    "curtailment": "供給・使用の制限と中止",
    "safety": "保安上の責任",
    "contacts": "お問い合わせ先",
}
QUANTITIES = {
    "max_hourly": "契約最大使用量",
    "capacity": "契約使用可能量",
    "daytime": "契約昼間使用量",
    "take_or_pay": "契約年間引取量",
}
# The sections of a version that bear on what is paid, besides its tables and lines.
RULES = (
    "discounts bill_discount fallback basic_parts fuel fuel_indexes curtailment payment "
    "shortfalls excesses termination pipe_work back_billing"
)


class NoticeSheets:
    """Makes sheets from the office's records as they are now. Notices on one version share its wording."""

    def __init__(self, today: date) -> None:
        self.today, self.book, self.is_sample = today, PriceBook(), OfficeSettings.load().is_sample
        self.texts = {text.supplier_id: text for text in NoticeText.objects.all()}

    def of(self, notice: ContractNotice, *, preview: bool = False) -> Sheet:
        with translation.override("ja"):
            return self._sheet(notice, PREVIEW if preview else SAMPLE if self.is_sample else "")

    def _sheet(self, notice: ContractNotice, mark: str) -> Sheet:
        contract, tariff = notice.contract, self.book.tariffs[notice.contract.tariff_id]
        if not (text := self.texts.get(tariff.supplier_id)):
            raise Refused(gettext("%(supplier)s has not entered its text of notices.") % {"supplier": tariff.supplier})
        # One that is sent long after the start or the change gives the terms of today.
        day = max(notice.day, self.today) if notice.kind in IN_FULL else notice.day
        if not (definition := self.book.nearest_definition(tariff.pk, day)):
            raise Refused(gettext("No published version of the tariff is in force on {day}.").format(day=day))
        month = Month.of(day - DAY) + 1 if notice.kind == Kind.RENEWAL else Month.of(day)
        year, is_short = year_of(contract, list(contract.years.all()), month), bool(short_consent(notice))
        facts = [
            *_identity(notice, text),
            ("ご契約種別", tariff.name + _cited(tariff.document)),
        ]
        if not (is_short and notice.kind == Kind.REVISION):
            span = f"{wording.month(year.first)}分～{wording.month(year.last)}分"
            facts.append(("契約期間", span if text.general_has_term or not tariff.is_general else "定めなし"))
        grids = list(self._changes(notice))
        if not is_short:
            facts += _terms(contract, definition, year, day)
            grids += _prices(definition, contract.district, year)
        parts = {"contacts": HEADINGS["contacts"]} if is_short else HEADINGS
        return Sheet(
            template="pdf/notice.html",
            title=TITLES[notice.kind],
            number=str(notice),
            issued_on=self.today,
            issuer=Party(**snapshot.issuer(tariff.supplier) | {"registration_no": ""}),
            recipient=Party(**snapshot.recipient(contract.customer)),
            subject=OPENINGS[notice.kind].format(day=wording.day(notice.day)),
            facts=tuple(facts),
            grids=tuple(grids),
            workings=(
                *(() if is_short else _rules(definition, contract.district)),
                *(
                    Working(heading=heading, rows=(), note=_tidy(getattr(text, name)))
                    for name, heading in parts.items()
                ),
            ),
            notes=("お客さまのご承諾に基づき、更新または変更のあった事項だけを記載しています。",) if is_short else (),
            total=0,
            rows=(),
            taxes=(),
            payment=(),
            mark=mark,
        )

    def _changes(self, notice: ContractNotice) -> Iterator[Grid]:
        if notice.kind == Kind.REVISION:
            contract = notice.contract
            old, new = (self.book.definition_on(contract.tariff_id, day) for day in (notice.day - DAY, notice.day))
            yield _differences(old, new, contract.district)


def short_consent(notice: ContractNotice) -> date | None:
    return None if notice.kind in IN_FULL else notice.contract.customer.short_notices_on


def _cited(document: str) -> str:
    return f"（{document}）" if document else ""


def _tidy(text: str) -> str:
    return "\n".join(line.strip() for line in text.replace("\t", " ").splitlines())


def _identity(notice: ContractNotice, text: NoticeText) -> Iterator[tuple[str, str]]:
    contract = notice.contract
    yield "ガス小売事業者登録番号", text.retail_no
    yield "お客さま番号・契約番号", f"{contract.customer.number}・{contract.number}"
    if number := contract.supply_point.official_number:
        yield "供給地点特定番号", number
    yield "ご使用場所", contract.supply_point.address
    yield "契約年月日", wording.day(contract.accepted_on or contract.start_date)
    yield DAYS[notice.kind], wording.day(notice.day)


def _terms(contract: Contract, definition: Definition, year: Year, day: date) -> Iterator[tuple[str, str]]:
    for district in (each for each in definition.districts if each.code == contract.district):
        yield "地区", district.name + (f"（標準熱量 {district.heat_value} MJ/m³）" if district.heat_value else "")
    chosen = [each for each in contract.options.all() if (each.last_day or day) >= day]
    if names := [it.name + _days_of(each, day) for it in definition.options for each in chosen if each.code == it.code]:
        yield "オプション", "、".join(names)
    for name, label in QUANTITIES.items():
        if (figure := getattr(year.terms, name, None)) is not None:
            yield label, f"{figure:,} m³"
    if year.terms and (volumes := year.terms.quantities().monthly):
        yield "契約月別使用量（m³）", "　".join(f"{month}月\u00a0{each:,}" for month, each in enumerate(volumes, 1))
    if reading_day := contract.supply_point.reading_day:
        yield "定例検針日", f"毎月{reading_day}日ごろ"
    yield "お支払い方法", PAYMENT_NAMES[contract.payment_method]


def _days_of(option: ContractOption, day: date) -> str:
    first = f"{wording.day(option.first_day)}から" if option.first_day > day else ""
    return _cited(first + (f"{wording.day(option.last_day)}まで" if option.last_day else ""))


def _prices(definition: Definition, district: str, year: Year) -> Iterator[Grid]:
    pricing, rows = definition.pricing, []
    seasons = [(each.code, f"{each.name}（{'・'.join(map(str, each.months))}月）") for each in definition.seasons]
    for code, name in seasons or [("", "")]:
        tables = definition.tables_for(district, code)
        for above, table in zip([None, *(each.up_to for each in tables)], tables, strict=False):
            prices = wording.figure(table.basic), wording.figure(table.unit_price)
            rows.append((f"{name} {table.name}".strip() or "－", span(above, table.up_to, pricing), *prices))
    basic = f"基本料金\n（円/{'月・個' if pricing.per_meter else '月'}）"
    yield Grid(
        heading=f"料金表（{'税抜' if pricing.before_tax else '税込'}）",
        columns=(
            "料金表",
            KEY_NAMES[pricing.table_key],
            basic,
            f"{'基準' if pricing.adjusted else ''}単位料金\n（円/m³）",
        ),
        rows=tuple(rows),
        first_width=26,
    )
    months: dict[tuple[str, ...], list[int]] = {}
    for month in Month(year.first.year, 1).through(Month(year.first.year, 12)):
        for line in describe_lines(definition, district, month):
            months.setdefault(tuple(line.values()), []).append(month.month)
    if months:
        lines = (
            (*line, "通年" if len(when) == 12 else "・".join(map(str, when)) + "月") for line, when in months.items()
        )
        yield Grid(heading="割引・加算", columns=("名称", "内容", "条件", "対象の月"), rows=tuple(lines))


def _is_clause(entry: outline.Entry) -> bool:
    return entry.name.endswith("clause")


@cache
def _rules(definition: Definition, district: str) -> tuple[Working, ...]:
    """Read off the version, so that a rule that is added later appears too."""
    found = []
    for section in map(outline.section_named, RULES.split()):
        records = [each for each in section.records(definition) if getattr(each, "district", "") in ("", district)]
        if lines := [_entries(section, record) for record in records]:
            found.append(f"【{section.title}】" + "\n".join(lines))
    return (Working(heading="料金の条件", rows=(), note="\n".join(found)),)


def _entries(section: outline.Section, record: Any) -> str:
    values = ((entry, getattr(record, entry.name)) for entry in section.entries if entry.name != "district")
    return "　".join(
        str(entry.label) if value is True else f"{entry.label}：{outline.text(value)}"
        for entry, value in values
        if value not in (None, "", (), False) and (entry.name == "clause" or not _is_clause(entry))
    )


@cache
def _differences(old: Definition, new: Definition, district: str) -> Grid:
    others = {each.code for each in (*old.districts, *new.districts)} - {district}
    names = {each.code: each.name for each in (*old.seasons, *new.seasons)} | {district: ""}
    unprinted = outline.section_named("examples").title
    rows = [
        (
            " ".join(filter(None, (each.section, *(names.get(word, word) for word in each.row.split()), each.label))),
            *(outline.text(it) or "－" for it in each[3:]),
        )
        for each in outline.differences(old, new)
        if each.section != unprinted and others.isdisjoint(each.row.split())
    ]
    rows = rows or [("お客さまの地区の料金と条件に、変更はありません。", "", "")]
    return Grid(heading="改定の内容", columns=("項目", "改定前", "改定後"), rows=tuple(rows), first_width=34)
