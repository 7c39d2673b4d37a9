"""The files of suppliers and of payments, after Excel has had them."""

import pytest

from payments.imports import PaymentResource
from tariffs.imports import SupplierResource
from tariffs.models import Supplier
from tests.contracts.making import customer
from tests.contracts.test_imports import run

pytestmark = pytest.mark.usefixtures("office")


def load_supplier(code, phone="03-0000-0000", account_type="普通"):
    headings = "supplier,name,registration_no,postal_code,address,phone,account_type"
    return run(SupplierResource, headings, f"{code},見本ガス,T8000000000001,100-0001,見本町1,{phone},{account_type}")


def test_a_supplier_keeps_the_zeros_of_its_code_and_its_phone():
    assert load_supplier("007").new == 1
    assert "If it is 007," in load_supplier("7").errors[0].text
    assert load_supplier("007", phone="300000000").unchanged == 1


@pytest.mark.parametrize(("word", "stored"), [("普通預金", "1"), ("当座預金", "2")])
def test_an_account_type_in_full(word, stored):
    load_supplier("mihon", account_type=word)
    assert Supplier.objects.get(code="mihon").account_type == stored


def test_a_payment_names_the_customer_whose_zeros_it_lacks():
    customer(number="000123")
    (error,) = run(PaymentResource, "date,amount,method,customer_no", "2025/05/12 10:31,100,cash,123").errors
    assert "If it is 000123," in error.text
