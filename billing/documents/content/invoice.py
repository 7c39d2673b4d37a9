"""The printed content of an invoice."""

from collections.abc import Mapping, Sequence
from typing import Any

from django.utils import translation

from billing.charges.explanation import explain
from billing.charges.gas.history import UsageHistory
from billing.documents.content import wording
from billing.documents.content.compensation import compensation_parts
from billing.documents.content.gas import gas_name, gas_parts
from billing.documents.pdf.page import Party, Row, Sheet, TaxRow
from billing.hooks import sheet_additions
from billing.models import Invoice
from billing.models.charges import Kind
from contracts.honorifics import has_honorific
from tariffs.engine.definition import Version

SAMPLE, PREVIEW = "見本", "プレビュー（未承認）"


class Sheets:
    """Builds the printed content of many invoices with one set of queries. An unsaved invoice gives a preview."""

    def __init__(self, invoices: Sequence[Invoice], versions: Mapping[int, Version]) -> None:
        self._versions, self._history = versions, UsageHistory([invoice.charge for invoice in invoices])
        self._additions = [prepare([each for each in invoices if each.pk]) for prepare in sheet_additions]

    def of(self, invoice: Invoice) -> Sheet:
        sheet = _plain_sheet(invoice, self._versions, self._history)
        for add_to in self._additions if invoice.pk else ():
            sheet = add_to(invoice, sheet)
        return sheet


def sheet_for(invoice: Invoice, versions: Mapping[int, Version]) -> Sheet:
    return Sheets([invoice], versions).of(invoice)


def _plain_sheet(invoice: Invoice, versions: Mapping[int, Version], history: UsageHistory) -> Sheet:
    printed = invoice.printed
    with translation.override("ja"):
        if invoice.cancels:
            parts = _cancellation_parts(invoice.cancels, versions)
        elif (explanation := explain(invoice.charge, versions)).bill:
            parts = gas_parts(invoice, explanation.bill, history.up_to(invoice.charge))
        else:
            parts = compensation_parts(invoice, explanation)
    facts = [
        ("お客さま番号", f"{printed['customer_no']}（契約番号 {printed['contract_no']}）"),
        ("ご使用場所", printed["site"]),
        ("ご契約種別", printed["tariff"]),
        *parts.pop("facts"),
    ]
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
        taxes=tuple(TaxRow(label=wording.rate(rate), total=total, tax=tax) for rate, total, tax in printed["taxes"]),
        payment=payment,
        mark=PREVIEW if not invoice.pk else SAMPLE if printed.get("sample") else "",
        **parts,
    )


def _recipient(copied: dict[str, str]) -> Party:
    """An older invoice may have copied an honorific for a name that has its own."""
    return Party(**copied | ({"honorific": ""} if has_honorific(copied["name"]) else {}))


def _cancellation_parts(original: Invoice, versions: Mapping[int, Version]) -> dict[str, Any]:
    charge = original.charge
    what = (
        gas_name(versions[charge.inputs["versions"][-1]].definition)
        if charge.kind == Kind.GAS
        else charge.inputs.get("description") or charge.get_kind_display()
    )
    return {
        "title": "適格返還請求書" if original.total >= 0 else "請求書（返還の取消）",
        "subject": f"{wording.month(original.month)}分 {what}の取消",
        "facts": (
            ("元の請求書", f"No. {original.number}（{wording.day(original.issued_on)}発行）"),
            ("元のお取引", wording.days(charge.start, charge.end)),
        ),
        "rows": (Row(label=f"{what}の取消", amount=wording.figure(-original.total)),),
        "notes": ("上記の請求書の全額を取り消します。訂正後の料金がある場合は、別の請求書でお知らせします。",),
    }
