"""What an e-invoice says. Elements are in the order of UBL's schema."""

from collections.abc import Iterator
from datetime import date
from typing import Any

from django.utils import translation
from django.utils.translation import gettext_noop

from billing.documents.content import wording
from billing.documents.e_invoice.amounts import Category, Line, Subtotal, before_tax
from billing.documents.e_invoice.ubl import Coded, Node, write_invoice
from billing.invoices.shares import Share, shares
from billing.invoices.snapshot import Site
from billing.models import Invoice
from billing.models.charges import Kind
from contracts.models import Contract
from office import audit
from office.access import Actor, require
from tariffs.engine.periods import Month

CONTENT_TYPE = "application/xml"
CORPORATE_NO, REGISTRATION_NO = "0188", "0221"
# The rules demand an endpoint, and have no scheme for a household. No check digit is 0, so this is nobody's.
NO_CORPORATE_NO = "0" * 13
VAT: Node = ("TaxScheme", [("ID", "VAT")])
# From UNCL 4461. Its "direct debit" needs a mandate's number, which an invoice does not store.
MEANS = {Contract.PaymentMethod.DEBIT: "31", Contract.PaymentMethod.CARD: "48"}
TRANSFER = "30"

Printed = dict[str, Any]


def download_e_invoice(invoice: Invoice, *, actor: Actor) -> bytes:
    require(actor, "billing.view_invoice")
    content = e_invoice_of(invoice)
    audit.record(actor, gettext_noop("Downloaded an e-invoice"), invoice)
    return content


def e_invoice_of(invoice: Invoice) -> bytes:
    if invoice.trial_folder:
        invoice.supplier.refuse_in_trial()
    # The corporate number is an address to send to, so it is the present one.
    printed, corporate_no = invoice.particulars, invoice.customer.corporate_no
    lines, subtotals = before_tax(shares(invoice))
    with translation.override("ja"):
        return write_invoice(_document(invoice, printed, corporate_no, lines, subtotals))


def _document(
    invoice: Invoice, printed: Printed, corporate_no: str, lines: list[Line], subtotals: list[Subtotal]
) -> Iterator[Node]:
    yield "CustomizationID", "urn:peppol:pint:billing-1@jp-1"
    yield "ProfileID", "urn:peppol:bis:billing"
    yield "ID", invoice.number
    yield "IssueDate", invoice.issued_on
    yield "DueDate", invoice.due_on
    yield "InvoiceTypeCode", "380"
    yield "Note", "".join(_notes(invoice, printed, corporate_no))
    yield "DocumentCurrencyCode", "JPY"
    yield _period(min(each.start for each in invoice.charges), max(each.end for each in invoice.charges))
    if earlier := invoice.cancels or invoice.replaces:
        reference = [("ID", earlier.number), ("IssueDate", earlier.issued_on)]
        yield "BillingReference", [("InvoiceDocumentReference", reference)]
    yield "AccountingSupplierParty", [("Party", _seller(printed["issuer"]))]
    yield "AccountingCustomerParty", [("Party", _buyer(printed["recipient"], printed["customer_no"], corporate_no))]
    if invoice.total > 0:
        yield from _payment(invoice, printed)
    yield from _totals(invoice, subtotals)
    for number, line in enumerate(lines, 1):
        yield "InvoiceLine", [("ID", number), *_line(line, printed)]


def _notes(invoice: Invoice, printed: Printed, corporate_no: str) -> Iterator[str]:
    if printed.get("sample"):
        yield "【見本】"
    if invoice.cancels:
        yield f"請求書 No. {invoice.cancels.number} の全額を取り消します。"
    elif invoice.replaces:
        yield f"請求書 No. {invoice.replaces.number} の訂正です。元の請求書は、別の書類で全額を取り消しています。"
    if not corporate_no:
        yield "お客さまの法人番号の登録がないため、電子アドレスはすべて0としています。"


def _yen(amount: int | None) -> Coded:
    return Coded(amount, "currencyID", "JPY")


def _period(start: date, end: date) -> Node:
    return "InvoicePeriod", [("StartDate", start), ("EndDate", end)]


def _address(party: dict[str, str]) -> Node:
    """An address is stored as one line, so it is not split into prefecture, city and street."""
    place = [("StreetName", party["address"]), ("PostalZone", party["postal_code"].replace("-", ""))]
    return "PostalAddress", [*place, ("Country", [("IdentificationCode", "JP")])]


def _seller(issuer: dict[str, str]) -> list[Node]:
    return [
        ("EndpointID", Coded(issuer["registration_no"], "schemeID", REGISTRATION_NO)),
        _address(issuer),
        ("PartyTaxScheme", [("CompanyID", issuer["registration_no"]), VAT]),
        ("PartyLegalEntity", [("RegistrationName", issuer["name"])]),
        ("Contact", [("Telephone", issuer["phone"])]),
    ]


def _buyer(recipient: dict[str, str], customer_no: str, corporate_no: str) -> list[Node]:
    company = Coded(corporate_no, "schemeID", CORPORATE_NO)
    return [
        ("EndpointID", company._replace(value=corporate_no or NO_CORPORATE_NO)),
        ("PartyIdentification", [("ID", customer_no)]),
        _address(recipient),
        ("PartyLegalEntity", [("RegistrationName", recipient["name"]), ("CompanyID", company)]),
    ]


def _payment(invoice: Invoice, printed: Printed) -> Iterator[Node]:
    account, code = printed.get("account"), MEANS.get(printed["method"], TRANSFER)
    name, *how = wording.how_to_pay(printed["method"], account, printed["issuer"]["name"])
    means: list[Node] = [("PaymentMeansCode", Coded(code, "name", name))]
    if code == TRANSFER and account:
        means.append(("PayeeFinancialAccount", [("ID", ":".join(account[:4]))]))
    yield "PaymentMeans", means
    if invoice.due_on and any(each.late and not each.bears_interest for each in invoice.charges):
        how.append(f"ガス料金は、{wording.day(invoice.due_on)}までの早収料金です。")
    yield "PaymentTerms", [("Note", "　".join(how))]


def _category(category: Category) -> list[Node]:
    percent = None if category.rate is None else f"{(category.rate * 100).normalize():f}"
    return [("ID", category.code), ("Percent", percent), VAT]


def _subtotal(subtotal: Subtotal) -> Node:
    amounts = [("TaxableAmount", _yen(subtotal.net)), ("TaxAmount", _yen(subtotal.tax))]
    return "TaxSubtotal", [*amounts, ("TaxCategory", _category(subtotal.category))]


def _totals(invoice: Invoice, subtotals: list[Subtotal]) -> Iterator[Node]:
    net = sum(each.net for each in subtotals)
    yield "TaxTotal", [("TaxAmount", _yen(invoice.tax)), *map(_subtotal, subtotals)]
    totals = {
        "LineExtensionAmount": net,
        "TaxExclusiveAmount": net,
        "TaxInclusiveAmount": net + invoice.tax,
        "PayableRoundingAmount": sum(each.rounding for each in subtotals) or None,
        "PayableAmount": invoice.total,
    }
    yield "LegalMonetaryTotal", [(name, _yen(amount)) for name, amount in totals.items()]


def _line(line: Line, printed: Printed) -> Iterator[Node]:
    share = line.share
    # Gas is one lot too, as no price a m³ would multiply out. A price is never negative.
    yield "InvoicedQuantity", Coded(-1 if line.net < 0 else 1, "unitCode", "C62")
    yield "LineExtensionAmount", _yen(line.net)
    if not share.carried:
        yield _period(share.charge.start, share.charge.end)
    known = [(name, value) for name, value in _facts(share, printed) if value not in ("", None)]
    facts = [("AdditionalItemProperty", [("Name", name), ("Value", value)]) for name, value in known]
    yield "Item", [("Name", _name(share)), ("ClassifiedTaxCategory", _category(line.category)), *facts]
    yield "Price", [("PriceAmount", _yen(abs(line.net)))]


def _name(share: Share) -> str:
    if carried := share.carried:
        name = ("遅収加算額" if carried.rate else "延滞利息") + ("" if carried.amount > 0 else "の返還")
        return f"{name}（{wording.month(Month.parse(carried.month))}分 No. {carried.invoice_no}）"
    charge = share.charge
    what = "ガス料金" if charge.kind == Kind.GAS else charge.get_kind_display()
    return charge.inputs.get("description") or f"{wording.month(charge.month)}分 {what}"


def _facts(share: Share, printed: Printed) -> Iterator[tuple[str, object]]:
    if not share.carried:
        charge = share.charge
        # Older invoices did not copy the supply-point number.
        own = [printed.get(key, "") for key in ("contract_no", "site", "tariff", "supply_point_no")]
        site = Site(*printed["sites"][str(charge.contract_id)] if "sites" in printed else own)
        yield from (("契約番号", site.contract_no), ("ご使用場所", site.address))
        if charge.kind == Kind.GAS:
            yield from (("ご契約種別", site.tariff), ("供給地点番号", site.supply_point_no))
            yield "ご使用量（m³）", charge.usage
    yield "税込金額（円）", share.total
