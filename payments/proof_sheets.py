"""What a receipt and a certificate of payments say."""

from dataclasses import replace
from datetime import date

from django.utils import translation

from billing.documents.content import wording
from billing.documents.content.invoice import SAMPLE
from billing.documents.content.wording import figure
from billing.documents.pdf.page import Party, Row, Sheet
from billing.documents.reissued import marked_as_copy
from payments.models import LedgerEntry, Receipt
from tariffs.engine.periods import Month


def proof_sheet(receipt: Receipt) -> Sheet:
    printed = receipt.printed
    blank = Sheet(
        title="",
        subject="",
        number=receipt.number,
        issued_on=receipt.issued_on,
        issuer=Party(**printed["issuer"]),
        recipient=Party(**printed["recipient"]),
        total=receipt.total,
        facts=(("お客さま番号", printed["customer_no"]),),
        facts_heading="お支払いの内容",
        rows=(),
        taxes=(),
        payment=(),
        notes=("消費税の税率ごとの金額は、各請求書（適格請求書）をご覧ください。",),
        mark=SAMPLE if printed["sample"] else "",
    )
    return _receipt(blank, receipt) if receipt.kind == Receipt.Kind.RECEIPT else _certificate(blank, receipt)


def _method(code: str) -> str:
    with translation.override("ja"):
        return str(LedgerEntry(method=code).get_method_display())


def _receipt(sheet: Sheet, receipt: Receipt) -> Sheet:
    printed = receipt.printed
    rows = [
        Row(label=f"{wording.month(Month.parse(month))}分", detail=f"No. {number}", amount=figure(amount))
        for number, month, amount in printed["invoices"]
    ]
    if rest := receipt.total - sum(amount for _number, _month, amount in printed["invoices"]):
        rows.append(Row(label="お預かり金", amount=figure(rest)))
    facts = [("領収日", wording.day(receipt.first_day)), ("お支払い方法", _method(printed["method"]))]
    # Tax is left out of the amount that bears stamp duty only if the receipt states it.
    facts += [("うち消費税等", f"{figure(printed['tax'])}円")] if printed["tax"] else []
    stamp = ["紙で交付する場合は、収入印紙を貼付します。電子データでの交付には不要です。"] if printed["stamp"] else []
    sheet = replace(
        sheet,
        title="領収書",
        subject="ガス料金等の領収",
        letter=("下記の金額を、ガス料金等として領収いたしました。",),
        total_label="領収金額",
        facts=(*sheet.facts, *facts),
        rows=tuple(rows),
        rows_heading="充当した請求書（円）",
        notes=(*stamp, *sheet.notes),
    )
    if not receipt.copy:
        return sheet
    first = wording.day(date.fromisoformat(printed["first_issued_on"]))
    again = f"本書は、{first}に発行した同じ番号の領収書の再発行です。新たな領収ではありません。"
    return marked_as_copy(replace(sheet, title="領収書（再発行）", letter=(*sheet.letter, again)))


def _certificate(sheet: Sheet, receipt: Receipt) -> Sheet:
    lines, period = receipt.printed["lines"], wording.days(receipt.first_day, receipt.last_day)
    facts = [("対象期間", period)]
    if refunded := -sum(amount for _day, _how, amount in lines if amount < 0):
        facts += [("お支払いの計", f"{figure(receipt.total + refunded)}円"), ("ご返金の計", f"{figure(refunded)}円")]
    return replace(
        sheet,
        title="支払証明書",
        subject=f"{period}のお支払い",
        letter=("ガス料金等について、下記のとおりお支払いいただいたことを証明します。",),
        total_label="お支払い金額の合計" + ("（ご返金を差し引き）" if refunded else ""),
        facts=(*sheet.facts, *facts),
        rows=tuple(
            Row(
                label=wording.day(date.fromisoformat(day)),
                detail=_method(method) if amount > 0 else f"ご返金（{_method(method)}）",
                amount=figure(amount),
            )
            for day, method, amount in lines
        ),
        rows_heading="お支払いの明細（円）",
        notes=("本書は領収書ではありません。", *sheet.notes),
    )
