"""A version's bounds and further lines in Japanese, for the notice of unit prices."""

from collections.abc import Iterator
from decimal import Decimal

from billing.documents.content.wording import figure
from tariffs.engine.definition import Definition
from tariffs.engine.line_rules import ADJUSTMENT, BASIC, SUBSIDY, VOLUME, Effect, LineKind, LineRule, Unit
from tariffs.engine.monthly_rules import Pricing, Table, TableKey
from tariffs.engine.periods import Month

KEY_NAMES = {
    TableKey.USAGE: "1か月のご使用量",
    TableKey.USAGE_PER_CAPACITY: "ご使用量÷契約使用可能量",
    TableKey.USAGE_PER_MAX_HOURLY: "ご使用量÷契約最大使用量",
    TableKey.METER_SIZE: "メーター号数",
    TableKey.CAPACITY: "契約使用可能量",
    TableKey.MAX_HOURLY: "契約最大使用量",
    TableKey.ANNUAL_VOLUME: "契約年間使用量",
}
KEY_UNITS = {TableKey.USAGE_PER_CAPACITY: "倍", TableKey.USAGE_PER_MAX_HOURLY: "倍", TableKey.METER_SIZE: "号"}
UNIT_NAMES = {
    Unit.USAGE: "ご使用量1m³",
    Unit.METERS: "メーター1個",
    Unit.METER_SIZE: "メーター1号",
    Unit.MAX_HOURLY: "契約最大使用量1m³",
    Unit.CAPACITY: "契約使用可能量1m³",
    Unit.DAYTIME: "契約昼間使用量1m³",
}
TABLE_LINE_NAMES = {BASIC: "基本料金", VOLUME: "従量料金", ADJUSTMENT: "原料費調整額", SUBSIDY: "支援値引き"}
PAYMENT_NAMES = {"debit": "口座振替", "transfer": "銀行振込", "slip": "払込票", "card": "クレジットカード"}
EFFECTS = {Effect.ADD: "", Effect.DEDUCT: "を割引", Effect.SHOW: "（参考表示・加算しません）"}


def span(above: int | Decimal | None, up_to: int | Decimal | None, how: Pricing | LineRule) -> str:
    unit = KEY_UNITS.get(how.table_key, "m³")
    text = ("" if above is None else f"{above:,}{unit}超") + ("" if up_to is None else f" {up_to:,}{unit}まで")
    return text.strip() + ("の分" if how.blocks else "") if text else "全量"


def describe_lines(definition: Definition, district: str, month: Month) -> list[dict[str, str]]:
    """Those that can apply in the district and month."""
    season = definition.season_of(month.month)
    scope = district, season.code if season else ""
    lines = TABLE_LINE_NAMES | {line.code: line.name for line in definition.lines}
    options = PAYMENT_NAMES | {
        each.code: each.name + (f"（{each.months}か月間）" if each.months else "") for each in definition.options
    }
    return [
        {
            "name": line.name,
            "amount": _amount(line, definition.tables_for(*scope, line.code), lines),
            "condition": "、".join(_conditions(line, options)) or figure(None),
        }
        for line in definition.lines
        if line.applies(*scope) and (not line.months or month.month in line.months)
    ]


def _amount(line: LineRule, rows: list[Table], names: dict[str, str]) -> str:
    if line.kind is LineKind.TABLE:
        text = "\n".join([f"{KEY_NAMES[line.table_key]}に応じた次の額{EFFECTS[line.effect]}", *_rows(line, rows)])
    elif line.kind is LineKind.PERCENT:
        base = "・".join(names[code] for code in line.of) or "料金"
        text = f"{base}の{line.percent}%{EFFECTS[line.effect]}"
    else:
        per = UNIT_NAMES[line.per] if line.per else "1か月"
        text = f"{per}につき{figure(line.price)}円{EFFECTS[line.effect]}"
    if line.cap is not None:
        shared = "・".join(names[code] for code in line.cap_with)
        text += f"（{shared and shared + 'と合わせて'}上限 {figure(line.cap)}円）"
    return text + ("（税込）" if line.after_tax else "")


def _rows(line: LineRule, rows: list[Table]) -> Iterator[str]:
    for above, row in zip([None, *(row.up_to for row in rows)], rows, strict=False):
        basic = [f"{figure(row.basic)}円"] if row.basic and not (line.blocks and above) else []
        unit_price = [f"{figure(row.unit_price)}円/m³"] if row.unit_price else []
        yield f"{span(above, row.up_to, line)}：{'＋'.join(basic + unit_price) or '0円'}"


def _conditions(line: LineRule, names: dict[str, str]) -> Iterator[str]:
    if line.options:
        yield f"{'と'.join(names[code] for code in line.options)}をご利用の場合"
    if line.without_options:
        yield f"{'・'.join(names[code] for code in line.without_options)}をご利用の場合を除く"
    if line.rows:
        yield f"料金表{'・'.join(line.rows)}の場合"
    if line.first_months:
        yield f"ご契約から{line.first_months}か月間"
    if line.none_at_zero_usage:
        yield "0m³の月を除く"
