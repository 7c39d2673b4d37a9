"""The printed content of an invoice."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from django.utils import translation

from billing.charges.explanation import explain
from billing.charges.gas.history import UsageHistory
from billing.documents.content import wording
from billing.documents.content.cancellation import cancellation_parts
from billing.documents.content.compensation import compensation_parts
from billing.documents.content.gas import gas_parts
from billing.documents.content.groups import group_parts
from billing.documents.content.items import item_parts
from billing.documents.content.outlook import Outlook
from billing.documents.pdf.page import Party, Sheet, TaxRow
from billing.hooks import sheet_additions
from billing.models import Invoice, InvoiceMessage
from billing.models.charges import Kind
from billing.models.invoices import load_charges
from contracts.honorifics import has_honorific
from tariffs.engine.definition import Version

SAMPLE, PREVIEW = "見本", "プレビュー（未承認）"


class Sheets:
    """Builds the printed content of many invoices with one set of queries. An unsaved invoice gives a preview."""

    def __init__(self, invoices: Sequence[Invoice], versions: Mapping[int, Version]) -> None:
        load_charges(invoices)
        self._versions, self._history = versions, UsageHistory([invoice.charge for invoice in invoices])
        self._outlook = Outlook([each for invoice in invoices for each in invoice.charges if each.kind == Kind.GAS])
        self._messages = list(InvoiceMessage.objects.filter(month__in={each.month for each in invoices}))
        self._additions = [prepare([each for each in invoices if each.pk]) for prepare in sheet_additions]

    def of(self, invoice: Invoice) -> Sheet:
        with translation.override("ja"):
            parts = self._parts(invoice)
        parts["notes"] = (*parts["notes"], *self._messages_on(invoice))
        sheet = _plain_sheet(invoice, parts)
        for add_to in self._additions if invoice.pk else ():
            sheet = add_to(invoice, sheet)
        return sheet

    def _parts(self, invoice: Invoice) -> dict[str, Any]:
        charge = invoice.charge
        if invoice.cancels:
            return cancellation_parts(invoice.cancels, self._versions)
        if invoice.group_id:
            return group_parts(invoice, self._versions, self._outlook)
        if charge.kind == Kind.ITEM:
            return item_parts(invoice)
        explanation = explain(charge, self._versions)
        if not (bill := explanation.bill):
            return compensation_parts(invoice, explanation)
        final = self._outlook.is_final(charge)
        parts = gas_parts(invoice, bill, self._history.up_to(charge), final=final)
        if not final:
            return parts | {"references": tuple(self._outlook.references(invoice, charge, bill))}
        return parts | {
            "title": "ガス料金請求書（最終・訂正）" if invoice.replaces_id else "ガス料金請求書（最終）",
            "facts": (*parts["facts"], ("ご使用終了日", wording.day(charge.end))),
            "notes": ("この場所のガス料金は、今回が最後のご請求です。ご利用ありがとうございました。", *parts["notes"]),
        }

    def _messages_on(self, invoice: Invoice) -> Iterator[str]:
        """A correction may come months later, when the message is stale."""
        if invoice.charge.kind == Kind.GAS and not (invoice.cancels_id or invoice.replaces_id):
            for message in self._messages:
                if message.month == invoice.month and message.supplier_id in (None, invoice.supplier_id):
                    yield message.text


def sheet_for(invoice: Invoice, versions: Mapping[int, Version]) -> Sheet:
    return Sheets([invoice], versions).of(invoice)


def _plain_sheet(invoice: Invoice, parts: dict[str, Any]) -> Sheet:
    printed = invoice.printed
    facts = [*_particulars(printed), *parts.pop("facts")]
    if original := invoice.replaces:
        facts.append(("訂正前の請求書", f"No. {original.number}（{wording.figure(original.total)}円）"))
    if invoice.total < 0:
        payment: tuple[str, ...] = (
            "料金への充当",
            "未払いの料金に充当し、残りは今後の料金に充当するか、ご返金します。",
        )
    else:
        payment = wording.how_to_pay(printed["method"], printed.get("account"), printed["issuer"]["name"])
    return Sheet(
        number=invoice.number or "未発行",
        issued_on=invoice.issued_on,
        issuer=Party(**printed["issuer"]),
        recipient=_recipient(printed["recipient"]),
        total_label="返還金額" if invoice.total < 0 else "ご請求金額",
        total=invoice.total,
        facts=tuple(facts),
        taxes=_taxes(invoice),
        by_site=bool(invoice.group_id),
        payment=payment,
        mark=PREVIEW if not invoice.pk else SAMPLE if printed.get("sample") else "",
        **parts,
    )


def _recipient(copied: dict[str, str]) -> Party:
    """An older invoice may have copied an honorific for a name that has its own."""
    return Party(**copied | ({"honorific": ""} if has_honorific(copied["name"]) else {}))


def _particulars(printed: dict[str, Any]) -> Iterator[tuple[str, str]]:
    if "group" in printed:
        yield "お客さま番号", printed["customer_no"]
        yield "一括請求", printed["group"]
        yield "ご使用場所", f"{len(printed['sites']):,}か所"
        return
    yield "お客さま番号", f"{printed['customer_no']}（契約番号 {printed['contract_no']}）"
    yield "ご使用場所", printed["site"]
    if number := printed.get("supply_point_no"):
        yield "供給地点番号", number
    yield "ご契約種別", printed["tariff"]


def _taxes(invoice: Invoice) -> tuple[TaxRow, ...]:
    """Late interest and exempt items share a row."""
    totals: Counter[str] = Counter()
    taxes: Counter[str] = Counter()
    for rate, total, tax in invoice.printed["taxes"]:
        totals[label := wording.rate_on(invoice, rate)] += total
        taxes[label] += tax
    return tuple(TaxRow(label=label, total=total, tax=taxes[label]) for label, total in totals.items())
