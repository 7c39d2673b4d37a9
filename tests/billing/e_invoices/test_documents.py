"""What an e-invoice says. These tests need no official rules."""

import math
from decimal import Decimal

import pytest

from billing.documents.e_invoice.amounts import rounding
from billing.documents.e_invoice.document import e_invoice_of
from billing.invoices.snapshot import included
from office.errors import Refused
from tests.billing.e_invoices import samples
from tests.billing.e_invoices.samples import figures, issued, texts, with_amounts
from tests.payments.making import bill, home

pytestmark = [pytest.mark.usefixtures("supplier"), pytest.mark.same_on_both]
BUYER = "AccountingCustomerParty/Party"
REFERENCE = "BillingReference/InvoiceDocumentReference/ID"


def checked(invoice):
    """The document, once its sums are seen to hold."""
    content = e_invoice_of(invoice)
    *nets, with_tax, payable = (
        figures(content, f"LegalMonetaryTotal/{name}Amount")[0]
        for name in ("LineExtension", "TaxExclusive", "TaxInclusive", "Payable")
    )
    rounded = sum(figures(content, "LegalMonetaryTotal/PayableRoundingAmount"))
    assert payable == invoice.total == with_tax + rounded
    assert nets == [with_tax - invoice.tax] * 2 == [sum(net for _code, net in lines(content))] * 2
    assert figures(content, "TaxTotal/TaxAmount") == [invoice.tax] == [sum(tax for *_, tax in taxes(content))]
    for code, net, tax in taxes(content):
        exact = net * Decimal({"S": "0.1", "AA": "0.08"}.get(code, 0))
        assert math.floor(exact) <= tax <= math.ceil(exact)
        assert net == sum(amount for theirs, amount in lines(content) if theirs == code)
    return content


def lines(content):
    codes = texts(content, "InvoiceLine/Item/ClassifiedTaxCategory/ID")
    return list(zip(codes, figures(content, "InvoiceLine/LineExtensionAmount"), strict=True))


def taxes(content):
    amounts = (figures(content, f"TaxTotal/TaxSubtotal/{name}Amount") for name in ("Taxable", "Tax"))
    return list(zip(texts(content, "TaxTotal/TaxSubtotal/TaxCategory/ID"), *amounts, strict=True))


def documents(kind):
    return [checked(each) for each in issued(kind)]


@pytest.mark.parametrize(("rate", "modulus", "remainders"), [("0.1", 11, {10}), ("0.08", 27, {13, 26})])
@pytest.mark.parametrize("sign", [1, -1])
def test_only_a_few_remainders_give_up_a_yen(rate, modulus, remainders, sign):
    for size in range(3000):
        tax = included(sign * size, rate)
        assert rounding(sign * size - tax, tax, Decimal(rate)) == sign * (size % modulus in remainders)


def test_a_tax_that_is_not_of_its_rate_is_refused():
    with pytest.raises(Refused, match="50 yen on 1000 yen"):
        rounding(1000, 50, Decimal("0.1"))


def test_each_rate_is_rounded_on_its_largest_line():
    model = bill(home())
    for sign in (1, -1):
        amounts = ("0.1", sign * 110), ("0.1", sign * 1220), ("0.1", sign * -330), ("0.08", sign * 1093)
        content = checked(with_amounts(model, *amounts))
        assert [sign * net for _code, net in lines(content)] == [100, 1109, -300, 1012]
        assert figures(content, "LegalMonetaryTotal/PayableRoundingAmount") == [sign * 2]
        assert figures(content, "InvoiceLine/InvoicedQuantity") == [sign, sign, -sign, sign]
        assert figures(content, "InvoiceLine/Price/PriceAmount") == [100, 1109, 300, 1012]


def test_a_cancellation_mirrors_its_invoice_and_both_it_and_the_correction_refer_to_it():
    first, note, corrected = documents(samples.gas_with_items)
    assert taxes(first) == [("S", 7209, 720), ("AA", 1012, 80), ("E", 500, 0), ("O", 200, 0)]
    assert lines(note) == [(code, -net) for code, net in lines(first)]
    assert "見本 <exempt> & Co." in texts(first, "InvoiceLine/Item/Name")
    assert [texts(each, REFERENCE) for each in (first, note, corrected)] == [[], *[texts(first, "ID")] * 2]
    assert [texts(each, "PaymentMeans/PaymentMeansCode") for each in (first, note)] == [["31"], []]
    assert texts(first, "PaymentMeans/PayeeFinancialAccount/ID") == []


def test_a_credit_may_leave_nothing_to_pay():
    assert [lines(each) for each in documents(samples.zero_total)] == [[("S", 7273), ("S", -7273)]]


def test_a_groups_lines_name_their_sites():
    invoice = issued(samples.group)[-1]
    content = checked(invoice)
    numbers = [each.contract.number for each in invoice.charges]
    values = texts(content, "InvoiceLine/Item/AdditionalItemProperty/Value")
    assert (len(set(numbers)), [each for each in values if each in numbers]) == (3, numbers)
    for path in ("EndpointID", "PartyLegalEntity/CompanyID"):
        assert texts(content, f"{BUYER}/{path}") == [samples.CORPORATE_NO]


@pytest.mark.parametrize(("kind", "code", "name"), [(samples.surcharges, "S", "遅収"), (samples.interest, "E", "延滞")])
def test_a_surcharge_is_taxed_and_interest_is_exempt(kind, code, name):
    _late, carrying, own = documents(kind)
    for content in (carrying, own):
        assert (lines(content)[-1][0], texts(content, "InvoiceLine/Item/Name")[-1][:2]) == (code, name)


def test_compensation_has_its_added_tax():
    assert [taxes(each) for each in documents(samples.compensation)] == [[("S", 32270, 3227)]]


def test_one_offs_and_their_credits():
    expected = [("S", 909, 90), ("S", 1000, 100), ("O", 1000, 0)]
    both = [[(code, sign * net, sign * tax)] for code, net, tax in expected for sign in (1, -1)]
    assert [taxes(each) for each in documents(samples.one_offs)] == both


def test_an_older_invoice_has_no_supply_point_number():
    invoice = bill(home())
    del invoice.printed["supply_point_no"]
    names = texts(checked(invoice), "InvoiceLine/Item/AdditionalItemProperty/Name")
    assert names == ["契約番号", "ご使用場所", "ご契約種別", "ご使用量（m³）", "税込金額（円）"]


def test_a_household_has_nobodys_endpoint_and_the_name_that_was_printed():
    invoice = bill(home())
    content = checked(invoice)
    assert [texts(content, f"{BUYER}/{path}") for path in ("EndpointID", "PartyLegalEntity/CompanyID")] == [
        ["0000000000000"],
        [],
    ]
    assert texts(content, "PaymentMeans/PayeeFinancialAccount/ID") == ["0001:001:1:0000001"]
    invoice.customer.name = "見本 次郎"
    assert e_invoice_of(invoice) == content
    invoice.printed["recipient"]["name"] = "見本\x0b太郎"
    assert texts(e_invoice_of(invoice), f"{BUYER}/PartyLegalEntity/RegistrationName") == ["見本 太郎"]
