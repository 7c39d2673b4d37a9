"""What the template of the 払込票 cannot work out."""

from typing import Any

from billing.documents.pdf.measure import lines, millimetres
from billing.documents.pdf.page import Sheet

PARTS = (
    ("agent", "払込取扱票", "コンビニエンスストア本部控"),
    ("shop", "払込受領証", "コンビニエンスストア店舗控"),
    ("receipt", "領収証", "お客さま控"),
)
# The room for a name in the narrow parts, in millimetres, as in slip.css.
NAME_WIDTH, NAME_HEIGHT = 36, 12


def slip_context(sheet: Sheet) -> dict[str, Any] | None:
    """The amount and the last day are read from the barcode, so that the text cannot differ from it."""
    if not (sheet.slip and (code := sheet.barcode)):
        return None
    payer = f"{sheet.recipient.name}　{sheet.recipient.honorific}".strip()
    return {
        "parts": PARTS,
        "payer": payer,
        "payer_size": _size(payer),
        "payee_size": _size(sheet.issuer.name),
        "amount": f"{int(code[37:43]):,}",
        "due": f"20{code[30:32]}年{int(code[32:34])}月{int(code[34:36])}日",
    }


def _size(name: str) -> str:
    fitting = (size for size in (8, 6) if 1.15 * millimetres(lines(name, size, NAME_WIDTH), size) <= NAME_HEIGHT)
    return str(next(fitting, 4))
