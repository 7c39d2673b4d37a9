"""What an invoice with corrected particulars says, and what a copy says."""

import copy
from collections.abc import Iterator
from dataclasses import replace

from billing.documents.content import wording
from billing.documents.content.invoice import Sheets
from billing.documents.pdf.page import Sheet
from billing.hooks import unpaid_of
from billing.models import Reissue
from billing.models.reissues import Particular

COPY, CORRECTED = "再発行", "訂正"
MOST_CHANGES = 10
NAMES = {
    Particular.ISSUER_NAME: "当社の名称",
    Particular.REGISTRATION_NO: "登録番号",
    Particular.ISSUER_ADDRESS: "当社の所在地",
    Particular.NAME: "お客さまのお名前",
    Particular.ADDRESS: "お客さまのご住所",
    Particular.SITE: "ご使用場所",
}


def marked_as_copy(sheet: Sheet) -> Sheet:
    return replace(sheet, mark="・".join(filter(None, (sheet.mark, COPY))))


def reissued_sheet(reissue: Reissue, sheets: Sheets) -> Sheet:
    # The invoice as it would have been with these particulars. It is never saved.
    invoice = copy.copy(reissue.invoice)
    invoice.printed = invoice.particulars = invoice.printed | reissue.parties
    sheet = sheets.of(invoice)
    recipient = replace(sheet.recipient, postal_code=reissue.postal_code, address=reissue.address)
    sheet = replace(sheet, recipient=recipient, issued_on=reissue.issued_on)
    original = f"{wording.day(invoice.issued_on)}発行の No. {invoice.number}"
    return _copy(sheet, reissue, original) if reissue.is_copy else _correction(sheet, reissue, original)


def _titled(title: str, word: str) -> str:
    """The word joins any others in the title's brackets."""
    name, _bracket, inside = title.removesuffix("）").partition("（")
    words = [each for each in inside.split("・") if each not in ("", CORRECTED)]
    return f"{name}（{'・'.join([*words, word])}）"


def _correction(sheet: Sheet, reissue: Reissue, original: str) -> Sheet:
    text = f"{original} の記載を訂正し、本書に差し替えます。金額に変更はありません。"
    if sheet.total > 0:
        text += "お支払い済みの場合、あらためてのお支払いは不要です。"
        sheet = _as_it_stands(sheet, reissue) or sheet
    return replace(
        sheet,
        title=_titled(sheet.title, CORRECTED),
        letter=(text, *sheet.letter),
        notes=(*_changes(reissue), *sheet.notes),
    )


def _changes(reissue: Reissue) -> Iterator[str]:
    for particular, old, new in reissue.changes[:MOST_CHANGES]:
        yield f"{NAMES[particular]}の訂正：（誤）{old or '記載なし'}　（正）{new or '記載なし'}"
    if more := reissue.changes[MOST_CHANGES:]:
        yield f"ほか{len(more)}か所のご使用場所を訂正しました。"


def _copy(sheet: Sheet, reissue: Reissue, original: str) -> Sheet:
    invoice = reissue.invoice
    text = f"{original} の写しです。新たな{'返還' if invoice.total < 0 else 'ご請求'}ではありません。"
    corrections = invoice.reissues.filter(kind=Reissue.Kind.CORRECTION, serial__lt=reissue.serial)
    if correction := corrections.order_by("serial").last():
        text += f"{wording.day(correction.issued_on)}の訂正を反映しています。"
    sheet = replace(sheet, title=_titled(sheet.title, "写"), letter=(text, *sheet.letter))
    if invoice.total > 0:
        sheet = replace(sheet, total_label="ご請求済みの金額")
        warning = "お支払い済みの場合は、本書で重ねてお支払いにならないでください。"
        sheet = _as_it_stands(sheet, reissue) or replace(sheet, notes=(warning, *sheet.notes))
    return marked_as_copy(sheet)


def _as_it_stands(sheet: Sheet, reissue: Reissue) -> Sheet | None:
    """With what has been paid since the issue. None if nothing has, so that it can still be paid with."""
    invoice, day = reissue.invoice, wording.day(reissue.issued_on)
    unpaid = sum(receiver(invoice) for receiver in unpaid_of)
    if invoice.is_cancelled:
        payment = ("お支払いは不要です", "この請求書は取り消されています。")
    elif not unpaid:
        payment = ("お支払いは不要です", f"{day}現在、この請求書に未払いの金額はありません。")
    elif unpaid < (int(sheet.barcode[37:43]) if sheet.barcode else invoice.total):
        payment = (f"未払いの残額　{unpaid:,}円（{day}現在）", "お支払い方法は、当社までお問い合わせください。")
    else:
        return None
    return replace(sheet, payment=payment, barcode="", deadlines=())
