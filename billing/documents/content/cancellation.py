"""The parts of the credit note that cancels an invoice."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from billing.documents.content import groups, items, wording
from billing.documents.content.gas import gas_name
from billing.documents.content.wording import figure
from billing.documents.pdf.page import Row
from billing.models import Charge, Invoice
from billing.models.charges import Kind
from tariffs.engine.definition import Version


def cancellation_parts(original: Invoice, versions: Mapping[int, Version]) -> dict[str, Any]:
    charges = original.charges
    what = charge_name(original.charge, versions) + ("ほか" if len(charges) > 1 else "")
    return {
        "title": "適格返還請求書" if original.total >= 0 else "請求書（返還の取消）",
        "subject": f"{wording.month(original.month)}分 {what}の取消",
        "facts": (
            ("元の請求書", f"No. {original.number}（{wording.day(original.issued_on)}発行）"),
            ("元のお取引", wording.days(min(each.start for each in charges), max(each.end for each in charges))),
        ),
        "rows": tuple(replace(row, label=f"{row.label}の取消") for row in _rows(original, versions)),
        "notes": (
            "上記の請求書の全額を取り消します。訂正後の料金がある場合は、別の請求書でお知らせします。",
            *items.legend(original),
        ),
        "grids": (groups.site_list(original, -1),) if original.group_id else (),
    }


def charge_name(charge: Charge, versions: Mapping[int, Version]) -> str:
    if charge.kind == Kind.GAS:
        return gas_name(versions[charge.inputs["versions"][-1]].definition)
    return items.item_name(charge) if charge.item_id else charge.inputs.get("description") or charge.get_kind_display()


def _rows(original: Invoice, versions: Mapping[int, Version]) -> Iterator[Row]:
    if original.group_id:
        yield from groups.summary_rows(original, -1)
    else:
        for charge in original.charges:
            yield Row(label=charge_name(charge, versions), amount=figure(-(charge.amount or 0)))
    for carried in items.carried_onto(original):
        yield replace(items.carried_row(carried), amount=figure(-carried.amount))
