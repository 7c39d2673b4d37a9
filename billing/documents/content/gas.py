"""The parts of a gas invoice."""

from collections.abc import Iterator
from datetime import timedelta
from typing import Any

from django.utils.translation import gettext

from billing.charges.gas.basis import GasBasis, stored_basis
from billing.documents.content import wording
from billing.documents.content.wording import figure
from billing.documents.pdf.page import Bar, Deadline, MeterRow, Row
from billing.invoices.snapshot import Carried, tax_totals
from billing.models import Invoice
from tariffs.engine.bill import Bill
from tariffs.engine.periods import Month


def gas_parts(invoice: Invoice, bill: Bill, history: dict[Month, int | None]) -> dict[str, Any]:
    charge, basis = invoice.charge, stored_basis(invoice.charge)
    carried = [Carried(*each) for each in invoice.printed.get("carried", ())]
    rows = [
        Row(
            label=line.label.render(gettext),
            detail=line.detail.render(gettext).replace("-", "▲"),
            amount=figure(line.amount),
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
        "subject": f"{wording.month(charge.month)}分 ガス料金（都市ガス）",
        "facts": tuple(_facts(basis, bill)),
        "meters": tuple(_meters(basis)),
        "rows": tuple(rows),
        "deadlines": _deadlines(invoice, bill, carried),
        "notes": tuple(_notes(invoice, basis, bill)),
        "chart": tuple(
            Bar(label=str(month.month), year=str(month.year) if index == 0 or month.month == 1 else "", value=usage)
            for index, (month, usage) in enumerate(history.items())
        ),
    }


def _facts(basis: GasBasis, bill: Bill) -> Iterator[tuple[str, str]]:
    period, rates = basis.bill.period, bill.rates
    yield "ご使用期間", f"{wording.days(period.start, period.end)}（{period.days}日間）"
    yield "ご使用量", f"{basis.bill.usage:,} m³{'（推定）' if basis.estimated else ''}"
    if table := " ".join(filter(None, (rates.season, rates.table.name))):
        yield "適用料金表", table
    net = "税抜 " if bill.version.definition.pricing.before_tax else ""
    yield "単位料金", f"{net}{figure(rates.unit_price)}円/m³（うち原料費調整 {figure(rates.adjustment)}円）"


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
    if basis.bill.out_of_season:
        yield "この月は、一般料金を適用しています。"
    if basis.estimated:
        yield "検針ができなかったため、ご使用量は推定です。次回の検針で精算します。"
    if basis.estimated_before:
        yield f"指針の差のうち {basis.estimated_before:,} m³ は、推定した前回までのご使用量にあたります。"
    if bill.prorated:
        yield "ご使用期間に応じて、基本料金を日割りで計算しています。"
