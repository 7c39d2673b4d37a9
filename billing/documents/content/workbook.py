"""An invoice as an Excel workbook, for a head office that books each site's cost."""

from collections.abc import Iterator, Mapping

from django.utils import translation
from django.utils.translation import gettext, gettext_noop

from billing.charges.gas.basis import stored_basis
from billing.documents.content import items, wording
from billing.documents.content.cancellation import charge_name
from billing.documents.content.groups import site_of
from billing.invoices.shares import shares
from billing.models import Invoice
from billing.models.charges import Kind
from office import audit
from office.access import Actor, require
from office.files.spreadsheets import write_xlsx
from tariffs.engine.definition import Version
from tariffs.pricebook import PriceBook

CHARGES = (
    *("請求書番号", "ご使用月", "契約番号", "ご使用場所", "ご契約種別", "供給地点番号", "項目", "摘要"),
    *("開始日", "終了日", "ご使用量（m³）", "税率", "金額（税込）", "うち消費税等"),
)
LINES = ("契約番号", "ご使用場所", "終了日", "項目", "計算", "金額")
DIALS = ("契約番号", "ご使用場所", "終了日", "メーター番号", "前回指針", "今回指針", "ご使用量（m³）")


def workbook_of(invoice: Invoice) -> bytes:
    """The first tab's rows add up to the invoice's total and tax, and the second's to its gas."""
    versions, sign = PriceBook().versions, -1 if invoice.cancels_id else 1
    lines: list[tuple[object, ...]] = []
    dials: list[tuple[object, ...]] = []
    with translation.override("ja"):
        for charge in (each for each in invoice.charges if each.kind == Kind.GAS):
            basis, where = stored_basis(charge), (*site_of(invoice, charge)[:2], charge.end)
            dials += [(*where, each.meter, each.previous, each.current, each.usage) for each in basis.dials]
            dials += [(*where, f"{it.meter}（子）", it.previous, it.current, -it.taken_off) for it in basis.sub_dials]
            for line in basis.price(versions).lines:
                detail = line.detail.render(gettext).replace("-", "▲")
                lines.append((*where, line.label.render(gettext), detail, sign * line.amount))
        tabs = [("請求明細", CHARGES, list(_charges(invoice, versions))), ("ガス料金の内訳", LINES, lines)]
    if invoice.trial_folder:
        tabs.insert(0, ("試行・無効", ("試行運用中に作成したものです。送付しないでください。",), []))
    return write_xlsx([*tabs, ("検針の結果", DIALS, dials)])


def _charges(invoice: Invoice, versions: Mapping[int, Version]) -> Iterator[tuple[object, ...]]:
    for charge, rate, total, tax, carried in shares(invoice):
        if carried:
            row = items.carried_row(carried)
            what: tuple[object, ...] = ("", "", "", "", row.label, f"{row.detail} No. {carried.invoice_no}", "", "", "")
        else:
            detail = items.item_row(charge).detail if charge.item_id else ""
            usage = charge.usage and (-charge.usage if invoice.cancels_id else charge.usage)
            what = (*site_of(invoice, charge), charge_name(charge, versions), detail, charge.start, charge.end, usage)
        yield invoice.number, str(invoice.month), *what, wording.rate_on(invoice, rate), total, tax


def download_workbook(invoice: Invoice, *, actor: Actor) -> bytes:
    require(actor, "billing.view_invoice")
    content = workbook_of(invoice)
    audit.record(actor, gettext_noop("Downloaded an invoice as a spreadsheet"), invoice)
    return content
