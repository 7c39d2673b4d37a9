from billing.models import Surcharge
from billing.verification import check_charges, check_invoices
from tests.billing.making import printed_text
from tests.billing.price_tools.history import flat, tariff
from tests.contracts.making import contract
from tests.payments.making import bill, pay
from tests.tariffs.plans import INTEREST


def test_interest_by_the_day_goes_onto_the_next_invoice_outside_the_tax(supplier):
    tariff("interest", flat(1000, 200, payment=INTEREST))
    owner = contract("interest")
    late = bill(owner, usage=50)
    pay(late, late.total, "2025-07-11")
    # Due on 11 June: 10,000 yen before tax × 30 days × 0.0274%.
    assert (late.total, Surcharge.objects.get().amount) == (11_000, 82)
    following = bill(owner, "2025-06-12", 50)
    assert (following.total, following.tax) == (11_082, 1000)
    text = printed_text(following)
    assert "延滞利息" in text
    assert "遅収" not in text
    assert [*check_charges(), *check_invoices()] == []
