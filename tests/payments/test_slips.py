"""What an invoice tells the payer, and the lists in which such payments come back."""

import pytest

from billing.documents.content.invoice import sheet_for
from billing.documents.pdf.barcode import slip_code
from billing.documents.stored_pdfs import pdf_of
from office.imports.loading import load
from payments.imports import PaymentResource
from payments.models import CollectionSettings, LedgerEntry
from tariffs.models import Supplier
from tariffs.pricebook import PriceBook
from tests.billing.test_pdf_barcode import needs_poppler, scan
from tests.contracts.making import YUGAWARA, contract, fresh
from tests.payments.making import balance, bill, home, left, pay, surcharges


@pytest.fixture(autouse=True)
def _with_an_issuer_code(supplier):
    Supplier.objects.update(slip_issuer="912345")


def sheet(invoice):
    return sheet_for(fresh(invoice), PriceBook().versions)


def load_rows(*rows, encoding="utf-8"):
    return load(PaymentResource, "\n".join(rows).encode(encoding), name="payments.csv", actor=None)


@needs_poppler
def test_the_barcode_scanned_from_an_issued_invoice_pays_it():
    may, june = bill(owner := home(payment_method="slip")), bill(owner, "2025-06-10", 20)
    _picture, found = scan(pdf_of(june), 2)
    digits = "".join(filter(str.isdigit, found.text))
    assert (found.symbology_identifier, digits[:-1]) == ("]C1", f"91912345{june.pk:021d}02507200005000")
    assert load_rows("date,amount,method,barcode", f"2025-06-12,5000,slip,{digits}").new == 1
    assert left(may, june) == [8000, 0]


def test_the_barcode_asks_only_for_what_a_credit_leaves():
    pay(bill(owner := home(payment_method="slip")), 19_000, "2025-05-13")
    june, july = bill(owner, "2025-06-10"), bill(owner, "2025-07-10")
    pay(july, 1000, "2025-07-11")
    assert (sheet(june).barcode, sheet(june).payment[0]) == ("", "お支払いは不要です")
    assert sheet(july).barcode[-7:-1] == "005000"


def test_without_a_barcode_the_invoice_gives_the_payer_code():
    slip, by_transfer = bill(home(who={"number": "A-12"}, payment_method="slip")), bill(home())
    assert (len(sheet(slip).barcode), sheet(by_transfer).barcode) == (44, "")
    CollectionSettings(id=1, barcode_limit=7999).save()
    assert (sheet(slip).barcode, sheet(slip).payment[-1]) == ("", "振込依頼人コード 0000000012")
    CollectionSettings(id=1, barcode_limit=8000).save()
    assert sheet(slip).barcode
    Supplier.objects.update(slip_issuer="")
    assert sheet(slip).barcode == ""


def test_a_list_of_payments_is_recorded_once():
    named, numbered = bill(home()), bill(home())
    rows = (
        "入金日,金額,入金方法,請求書番号,お客さま番号,受付番号,当社都合の遅れ",
        f'令和7年6月25日,"8,000",card,{named},,A1,1',
        f"2025/6/25,３０００,現金,,{numbered.customer.number},,",
    )
    first, again = load_rows(*rows, encoding="cp932"), load_rows(*rows)
    assert (first.errors, first.new, again.new, again.unchanged) == ([], 2, 0, 2)
    assert (balance(named), balance(numbered)) == (0, 5000)
    assert (surcharges(named), surcharges(numbered)) == ([], [(240, "pending")])


@pytest.mark.parametrize(("first", "again"), [("0012345", "12345"), ("12345", "0012345")])
@pytest.mark.postgresql_too
def test_a_list_whose_references_lost_their_zeros_is_not_recorded_again(first, again):
    headings, may = "date,amount,method,invoice_no,reference", bill(home())
    load_rows(headings, f"2025-06-01,100,cash,{may},{first}")
    report = load_rows(headings, f"2025-06-01,100,cash,{may},{again}", f"2025-06-01,100,cash,{may},012346")
    assert (report.unchanged, report.new, left(may)) == (1, 1, [7800])


def test_one_bad_row_keeps_the_whole_list_out():
    may, other = bill(home(payment_method="slip")), bill(home())
    contract(YUGAWARA, customer=other.customer)
    pay(may, 1, "2025-05-13", reference="OLD")
    code = sheet(may).barcode
    cases = {
        f"2025-06-01,100,cash,{may},,,": None,
        f"2025/6/1,100,cash,{may},,,": "Row 2 is the same payment",
        f"2025-06-01,-5,cash,{may},,,": "above 0",
        f"2027-06-01,100,cash,{may},,,": "in the future",
        f"2025-06-01,100,cash,{may},,,OLD": "Another payment has this reference",
        f"2025-06-01,100,cash,{may},{other.customer.number},,": "not this customer's",
        f"2025-06-01,100,cash,,{other.customer.number},,": "several suppliers",
        f"2025-06-01,100,slip,{other},,{code},": "another invoice's",
        f"2025-06-01,100,slip,,,{code[:-1]}{9 - int(code[-1])},": "check digit",
        "2025-06-01,100,cash,X-1,,,": "There is no invoice “X-1”",
        "2025-06-01,100,cash,,,,": "Give the invoice or the customer",
    }
    report = load_rows("date,amount,method,invoice_no,customer_no,barcode,reference", *cases)
    expected = {row: why for row, why in enumerate(cases.values(), 2) if why}
    assert {each.row: expected[each.row] in each.text for each in report.errors} == dict.fromkeys(expected, True)
    assert LedgerEntry.objects.filter(kind="payment").count() == 1


@pytest.mark.postgresql_too
def test_another_systems_slip_that_has_an_invoices_number_is_refused():
    may = bill(home(payment_method="slip"))
    foreign = slip_code(may.supplier.slip_issuer, str(may.pk), may.grace_until, 3300, 3000)
    (error,) = load_rows("date,amount,method,barcode", f"2025-06-01,3300,slip,{foreign}").errors
    assert ("is for another amount" in error.text, left(may)) == (True, [8000])


def test_one_number_with_an_amount_that_its_customer_does_not_owe_is_a_warning():
    exact, mistyped, twice_named = (bill(home()) for _each in range(3))
    report = load_rows(
        "date,amount,method,invoice_no,customer_no",
        f"2025-06-01,8000,cash,{exact},",
        f"2025-06-01,5000,cash,,{mistyped.customer.number}",
        f"2025-06-01,5000,cash,{twice_named},{twice_named.customer.number}",
    )
    assert [(each.row, "owes no such amount" in each.text) for each in report.warnings] == [(3, True)]
