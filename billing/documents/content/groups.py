"""The parts of a billing group's invoice: a summary, the list of sites, and each site's breakdown."""

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

from billing.charges.gas.basis import stored_basis
from billing.documents.content import gas, items, terms, wording
from billing.documents.content.outlook import Outlook
from billing.documents.content.wording import figure
from billing.documents.pdf.page import Grid, Row, Working
from billing.invoices.snapshot import Site, rate_of
from billing.models import Charge, Invoice
from billing.models.charges import Kind
from office.batches import grouped
from tariffs.engine.bill import Bill
from tariffs.engine.definition import Version


def site_of(invoice: Invoice, charge: Charge) -> Site:
    printed = invoice.printed
    if "sites" in printed:
        return Site(*printed["sites"][str(charge.contract_id)])
    return Site(printed["contract_no"], printed["site"], printed["tariff"], printed.get("supply_point_no", ""))


def group_parts(invoice: Invoice, versions: Mapping[int, Version], outlook: Outlook) -> dict[str, Any]:
    bills = {each.id: stored_basis(each).price(versions) for each in invoice.charges if each.kind == Kind.GAS}
    sites = grouped(invoice.charges, "contract_id").values()
    title = "ガス料金請求書" if bills else "適格返還請求書" if invoice.total < 0 else "請求書"
    days = wording.days(min(each.start for each in invoice.charges), max(each.end for each in invoice.charges))
    return {
        "title": wording.title(title, invoice),
        "subject": f"{wording.month(invoice.month)}分 {'ガス料金' if bills else '料金'}（一括請求）",
        "facts": (("ご使用期間", days), ("ご使用量", f"{_usage(invoice.charges)} m³"))
        if bills
        else (("対象期間", days),),
        "rows": (*summary_rows(invoice), *map(items.carried_row, items.carried_onto(invoice))),
        "deadlines": terms.deadlines(invoice, bills),
        "notes": (*terms.late_notes(invoice, bills), *items.legend(invoice)),
        "grids": (site_list(invoice),),
        "workings": tuple(
            _breakdown(number, invoice, charges, bills, outlook) for number, charges in enumerate(sites, 1)
        ),
    }


def _usage(charges: list[Charge]) -> str:
    usages = [each.usage for each in charges if each.usage is not None]
    return wording.volume(sum(usages) if usages else None)


def _sum(charges: list[Charge]) -> int:
    return sum(each.amount or 0 for each in charges)


def summary_rows(invoice: Invoice, sign: int = 1) -> Iterator[Row]:
    """Gas, and the items of each tax rate. Their names are in the sites' breakdowns, since there may be hundreds."""
    counts: Counter[str] = Counter()
    amounts: Counter[str] = Counter()
    for charge in invoice.charges:
        label = "ガス料金"
        if charge.item_id:
            mark = "※" if items.MARKS.get(charge.inputs["tax"]) == "※" else ""
            label = f"その他の料金{mark}（{wording.rate(rate_of(charge))}）"
        counts[label] += 1
        amounts[label] += sign * (charge.amount or 0)
    for label, count in counts.items():
        yield Row(label=label, detail=f"{count:,}件", amount=figure(amounts[label]))


def site_list(invoice: Invoice, sign: int = 1) -> Grid:
    def figures(charges: list[Charge]) -> tuple[str, ...]:
        whole, other = sign * _sum(charges), sign * _sum([each for each in charges if each.item_id])
        return _usage(charges), figure(whole - other), figure(other), figure(whole)

    rows = []
    for number, charges in enumerate(grouped(invoice.charges, "contract_id").values(), 1):
        site = site_of(invoice, charges[0])
        rows.append((f"{number}. {site.address}", site.contract_no, *figures(charges)))
    carried = sign * sum(each.amount for each in items.carried_onto(invoice))
    usage, of_gas, *_rest = figures(invoice.charges)
    if carried:
        rows.append(("以前のご請求の遅収加算額・延滞利息", "", "", "", figure(carried), figure(carried)))
    return Grid(
        heading="ご使用場所の一覧（円・税込）",
        columns=("ご使用場所", "契約番号", "ご使用量 m³", "ガス料金", "その他", "合計"),
        rows=tuple(rows),
        footer=(
            *("合計", "", usage, of_gas),
            *(figure(sign * _sum(items.items_on(invoice)) + carried), figure(sign * invoice.total)),
        ),
        first_width=24,
    )


def _breakdown(number: int, invoice: Invoice, charges: list[Charge], bills: terms.Bills, outlook: Outlook) -> Working:
    site = site_of(invoice, charges[0])
    about = [f"契約番号 {site.contract_no}　供給地点番号 {site.supply_point_no}", site.tariff]
    rows: list[Row] = []
    for charge in charges:
        if bill := bills.get(charge.id):
            rows += gas.gas_rows(stored_basis(charge), bill, with_subtotal=len(charges) > 1)
            about += _about(invoice, charge, bill, outlook)
        else:
            rows.append(items.item_row(charge))
    rows.append(Row(label="計（税込）", amount=figure(_sum(charges)), subtotal=True))
    return Working(heading=f"{number}. {site.address}", rows=tuple(rows), note="\n".join(about))


def _about(invoice: Invoice, charge: Charge, bill: Bill, outlook: Outlook) -> Iterator[str]:
    basis = stored_basis(charge)
    facts = dict(gas.gas_facts(basis, bill))
    yield facts.pop("ご使用期間")
    for meter in gas.meter_rows(basis):
        yield f"メーター {meter.number}{meter.note and f'（{meter.note}）'}　指針 {meter.previous} → {meter.current}"
    yield "　".join(f"{label} {value}" for label, value in facts.items())
    rate = bill.version.definition.payment.daily_interest_percent
    yield f"延滞利息 1日あたり{rate}%" if rate else f"遅収料金 {figure(bill.late)}円"
    if ahead := "　".join(f"{each.label} {each.value}" for each in outlook.references(invoice, charge, bill)):
        yield ahead
    if outlook.is_final(charge):
        yield f"ご使用終了日 {wording.day(charge.end)}（最終のご請求）"
    yield from gas.gas_notes(basis, bill)
