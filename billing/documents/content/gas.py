"""The parts of a gas invoice."""

from collections.abc import Iterator, Mapping
from datetime import timedelta
from decimal import Decimal
from typing import Any

from django.utils.translation import gettext

from billing.charges.gas.basis import GasBasis, stored_basis
from billing.documents.content import wording
from billing.documents.content.wording import figure
from billing.documents.pdf.page import Bar, Deadline, MeterRow, Row
from billing.invoices.snapshot import Carried, tax_totals
from billing.models import Invoice
from tariffs.engine.bill import Bill
from tariffs.engine.definition import Definition
from tariffs.engine.line_rules import ADJUSTMENT, SUBSIDY, VOLUME
from tariffs.engine.periods import Month
from tariffs.engine.volume import ZERO, subsidy_in_unit_price
from tariffs.engine.working import Working


def gas_name(definition: Definition) -> str:
    """A tariff in tenths sells LP gas or community gas."""
    return "ガス料金" if definition.pricing.tenths else "ガス料金（都市ガス）"


def gas_parts(invoice: Invoice, bill: Bill, history: Mapping[Month, int | Decimal | None]) -> dict[str, Any]:
    charge, basis = invoice.charge, stored_basis(invoice.charge)
    carried = [Carried(*each) for each in invoice.printed.get("carried", ())]
    definition, taxed = bill.version.definition, _after_tax(basis, bill)
    rows = [
        Row(
            label=line.label.render(gettext) + ("（税込）" if line.code in taxed else ""),
            detail=line.detail.render(gettext).replace("-", "▲"),
            amount=_yen(line.amount),
        )
        for line in bill.lines
    ]
    if carried:
        rows.append(Row(label="ガス料金（早収料金）", amount=figure(bill.early)))
    for each in carried:
        label = ("遅収加算額" if each.rate else "延滞利息") + ("" if each.amount > 0 else "の返還")
        rows.append(Row(label=label, detail=f"{wording.month(Month.parse(each.month))}分", amount=figure(each.amount)))
    return {
        "title": "ガス料金請求書（訂正）" if invoice.replaces_id else "ガス料金請求書",
        "subject": f"{wording.month(charge.month)}分 {gas_name(definition)}",
        "facts": tuple(_facts(basis, bill)),
        "meters": tuple(_meters(basis)),
        "rows": tuple(rows),
        "rows_heading": "料金の内訳（円）" if definition.pricing.before_tax else "",
        "deadlines": _deadlines(invoice, bill, carried),
        "notes": tuple(_notes(invoice, basis, bill)),
        "chart": tuple(
            Bar(label=str(month.month), year=str(month.year) if index == 0 or month.month == 1 else "", value=usage)
            for index, (month, usage) in enumerate(history.items())
        ),
    }


def _yen(amount: Decimal) -> str:
    """A whole price × tenths of a m³ has one decimal, which is printed as two."""
    return figure(amount + Decimal("0.00") if amount.as_tuple().exponent == -1 else amount)


def _after_tax(basis: GasBasis, bill: Bill) -> set[str]:
    """The codes of the lines that include tax although the prices do not."""
    plan, definition = basis.bill.out_of_season, bill.version.definition
    rules = plan.lines if plan and plan.lines is not None else definition.lines
    return {rule.code for rule in rules if rule.after_tax and definition.pricing.before_tax}


def _facts(basis: GasBasis, bill: Bill) -> Iterator[tuple[str, str]]:
    period, rates = basis.bill.period, bill.rates
    yield "ご使用期間", f"{wording.days(period.start, period.end)}（{period.days}日間）"
    yield "ご使用量", f"{basis.bill.usage:,} m³{'（推定）' if basis.estimated else ''}"
    definition = bill.version.definition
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


def _meters(basis: GasBasis) -> Iterator[MeterRow]:
    for dial in basis.dials:
        note = "推定" if basis.estimated else "取外" if dial.removed else ""
        yield MeterRow(
            number=dial.meter,
            previous=figure(dial.previous),
            current=figure(dial.current),
            usage=figure(dial.usage),
            note=note,
        )


def _deadlines(invoice: Invoice, bill: Bill, carried: list[Carried]) -> tuple[Deadline, ...]:
    assert invoice.due_on
    if bill.version.definition.payment.daily_interest_percent:
        return (
            Deadline(
                label="お支払期限", amount=invoice.total, tax=invoice.tax, when=f"{wording.day(invoice.due_on)}まで"
            ),
        )
    late = tax_totals(bill.late, bill.late_tax, invoice.charge.tax_rate, carried)
    return (
        Deadline(label="早収料金", amount=invoice.total, tax=invoice.tax, when=f"{wording.day(invoice.due_on)}まで"),
        Deadline(
            label="遅収料金",
            amount=sum(each.total for each in late),
            tax=sum(each.tax for each in late),
            when=f"{wording.day((invoice.grace_until or invoice.due_on) + timedelta(1))}以降",
        ),
    )


def _notes(invoice: Invoice, basis: GasBasis, bill: Bill) -> Iterator[str]:
    assert invoice.grace_until
    if rate := bill.version.definition.payment.daily_interest_percent:
        yield (
            f"{wording.day(invoice.grace_until)}を過ぎたお支払いには、お支払期限の翌日から1日あたり{rate}%の"
            "延滞利息（税抜料金に対して）を、次回以降の料金に加えてご請求します。"
        )
    else:
        if invoice.grace_until != invoice.due_on:
            yield f"{wording.day(invoice.grace_until)}までのお支払いは、早収料金として扱います。"
        yield "遅収料金と早収料金の差額は、次回以降の料金に加えてご請求します。"
    if plan := basis.bill.out_of_season:
        yield f"この月は、{'適用期間外の料金' if plan.priced_by else '一般料金'}を適用しています。"
    taxed = _after_tax(basis, bill)
    for line in bill.shown_only:
        net = "税抜 " if bill.version.definition.pricing.before_tax and line.code not in taxed else ""
        yield f"参考：{line.label.render(gettext)} {net}{_yen(line.amount)}円（ご請求金額には加算していません）"
    if any(line.code in taxed for line in bill.lines):
        yield "「うち消費税等」は、（税込）の項目を含めた合計から計算しています。"
    if basis.estimated:
        yield "検針ができなかったため、ご使用量は推定です。次回の検針で精算します。"
    if basis.estimated_before:
        yield f"指針の差のうち {basis.estimated_before:,} m³ は、推定した前回までのご使用量にあたります。"
    if bill.prorated:
        yield "ご使用期間に応じて、基本料金を日割りで計算しています。"
