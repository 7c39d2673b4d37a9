"""The parts of a gas invoice."""

from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from typing import Any

from django.utils.translation import gettext

from billing.charges.gas.basis import GasBasis, stored_basis
from billing.documents.content import items, terms, wording
from billing.documents.content.wording import figure
from billing.documents.pdf.page import Bar, MeterRow, Row
from billing.models import Invoice
from tariffs.engine.bill import Bill
from tariffs.engine.definition import Definition
from tariffs.engine.line_rules import ADJUSTMENT, SUBSIDY, VOLUME, LineKind, LineRule
from tariffs.engine.periods import Month
from tariffs.engine.volume import ZERO, Line, subsidy_in_unit_price
from tariffs.engine.working import Working


def gas_name(definition: Definition) -> str:
    """A tariff in tenths sells LP gas or community gas."""
    return "ガス料金" if definition.pricing.tenths else "ガス料金（都市ガス）"


def gas_parts(
    invoice: Invoice, bill: Bill, history: Mapping[Month, int | Decimal | None], *, final: bool = False
) -> dict[str, Any]:
    charge, basis = invoice.charge, stored_basis(invoice.charge)
    definition, bills = bill.version.definition, {charge.id: bill}
    others = [*map(items.item_row, items.items_on(invoice)), *map(items.carried_row, items.carried_onto(invoice))]
    return {
        "title": wording.title("ガス料金請求書", invoice),
        "subject": f"{wording.month(charge.month)}分 {gas_name(definition)}",
        "facts": tuple(gas_facts(basis, bill)),
        "meters": tuple(meter_rows(basis)),
        "rows": (*gas_rows(basis, bill, with_subtotal=bool(others)), *others),
        "rows_heading": "料金の内訳（円）" if definition.pricing.before_tax else "",
        "deadlines": terms.deadlines(invoice, bills),
        "notes": (*terms.late_notes(invoice, bills, final=final), *gas_notes(basis, bill), *items.legend(invoice)),
        "chart": tuple(
            Bar(label=str(month.month), year=str(month.year) if index == 0 or month.month == 1 else "", value=usage)
            for index, (month, usage) in enumerate(history.items())
        ),
    }


def gas_rows(basis: GasBasis, bill: Bill, *, with_subtotal: bool) -> Iterator[Row]:
    taxed = _after_tax(basis, bill)
    percentages = {rule.code: rule for rule in _rules(basis, bill) if rule.kind is LineKind.PERCENT}
    for index, line in enumerate(bill.lines):
        if rule := percentages.get(line.code):
            yield _base_of(rule, bill.lines[:index], bill.shown_only)
        yield Row(
            label=line.label.render(gettext) + ("（税込）" if line.code in taxed else ""),
            detail=line.detail.render(gettext).replace("-", "▲"),
            amount=_yen(line.amount),
        )
    if with_subtotal:
        early = "" if bill.version.definition.payment.daily_interest_percent else "（早収料金）"
        yield Row(label=f"ガス料金{early}", amount=figure(bill.early), subtotal=True)


def _base_of(rule: LineRule, earlier: list[Line], shown_only: list[Line]) -> Row:
    """What a percentage is taken of."""
    lines = [line for line in (*earlier, *shown_only) if line.code in rule.of] if rule.of else earlier
    names = "＋".join(dict.fromkeys(line.label.render(gettext) for line in lines))
    return Row(
        label="小計" if lines == earlier else f"対象額（{names or 'なし'}）",
        amount=_yen(sum((line.amount for line in lines), ZERO)),
        subtotal=True,
    )


def _yen(amount: Decimal) -> str:
    """A whole price × tenths of a m³ has one decimal, which is printed as two."""
    return figure(amount + Decimal("0.00") if amount.as_tuple().exponent == -1 else amount)


def _rules(basis: GasBasis, bill: Bill) -> Sequence[LineRule]:
    plan = basis.bill.out_of_season
    return plan.lines if plan and plan.lines is not None else bill.version.definition.all_lines


def _after_tax(basis: GasBasis, bill: Bill) -> set[str]:
    """The codes of the lines that include tax although the prices do not."""
    return {rule.code for rule in _rules(basis, bill) if rule.after_tax and bill.version.definition.pricing.before_tax}


def gas_facts(basis: GasBasis, bill: Bill) -> Iterator[tuple[str, str]]:
    period = basis.bill.period
    yield "ご使用期間", f"{wording.days(period.start, period.end)}（{period.days}日間）"
    yield "ご使用量", f"{basis.bill.usage:,} m³{'（推定）' if basis.estimated else ''}"
    yield from price_facts(basis, bill)


def price_facts(basis: GasBasis, bill: Bill) -> Iterator[tuple[str, str]]:
    definition, rates = bill.version.definition, bill.rates
    # With blocks no one row applies. The breakdown lists them.
    if table := " ".join(filter(None, (rates.season, "" if definition.pricing.blocks else rates.table.name))):
        yield "適用料金表", table
    net, subsidy = (
        "税抜 " if definition.pricing.before_tax else "",
        subsidy_in_unit_price(definition, basis.bill, Working()),
    )
    inside = [f"原料費調整 {figure(rates.adjustment)}円"] if definition.pricing.adjusted else []
    inside += [f"国の料金支援 {figure(-subsidy)}円"] if subsidy else []
    if definition.pricing.blocks:
        yield "単位料金", "ご使用量の区分ごと" + (f"（1 m³あたり {'、'.join(inside)}）" if inside else "")
        codes = (VOLUME, ADJUSTMENT, SUBSIDY) if subsidy else (VOLUME, ADJUSTMENT)
        yield "従量料金の計", f"{net}{_yen(sum((line.amount for line in bill.lines if line.code in codes), ZERO))}円"
    else:
        price = f"{net}{figure(rates.unit_price - subsidy)}円/m³"
        yield "単位料金", price + (f"（うち{'、'.join(inside)}）" if inside else "")


def meter_rows(basis: GasBasis) -> Iterator[MeterRow]:
    for dial in basis.dials:
        note = "推定" if basis.estimated else "取外" if dial.removed else ""
        yield MeterRow(
            number=dial.meter,
            previous=figure(dial.previous),
            current=figure(dial.current),
            usage=figure(dial.usage),
            note=note,
        )
    for sub in basis.sub_dials:
        yield MeterRow(
            number=sub.meter,
            previous="推定" if sub.previous is None else figure(sub.previous),
            current="推定" if sub.current is None else figure(sub.current),
            usage=f"（{figure(sub.usage)}）" if sub.same_site else figure(-sub.usage),
            note="子・内数" if sub.same_site else "子・差引",
        )


def gas_notes(basis: GasBasis, bill: Bill) -> Iterator[str]:
    if plan := basis.bill.out_of_season:
        yield f"この月は、{'適用期間外の料金' if plan.priced_by else '一般料金'}を適用しています。"
    taxed = _after_tax(basis, bill)
    for line in bill.shown_only:
        net = "税抜 " if bill.version.definition.pricing.before_tax and line.code not in taxed else ""
        yield f"参考：{line.label.render(gettext)} {net}{_yen(line.amount)}円（ご請求金額には加算していません）"
    if any(line.code in taxed for line in bill.lines):
        yield "「うち消費税等」は、（税込）の項目を含めた合計から計算しています。"
    if basis.estimated:
        yield "検針ができなかったため、ご使用量は推定です。" + (
            "" if basis.bill.closing else "次回の検針で精算します。"
        )
    if taken_off := sum(each.taken_off for each in basis.sub_dials):
        yield f"別にご請求する子メーターのご使用量 {taken_off:,} m³ を差し引いています。"
    if any(each.same_site for each in basis.sub_dials):
        yield "「内数」の子メーターのご使用量は、親メーターのご使用量に含まれています。"
    if basis.estimated_before:
        yield f"指針の差のうち {basis.estimated_before:,} m³ は、推定した前回までのご使用量にあたります。"
    if bill.prorated:
        yield "ご使用期間に応じて、基本料金を日割りで計算しています。"
