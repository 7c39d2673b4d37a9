from billing.models import UnbilledGas
from tests.api.calling import failure, ok
from tests.billing.making import general_tariff, open_for_business
from tests.billing.unbilled.making import between_tenants

EN = {"headers": {"Accept-Language": "en"}}


def test_unbilled_gas_is_listed_written_off_taken_back_and_billed(as_clerk, as_approver):
    open_for_business()
    general_tariff()
    _gas, tenant = between_tenants()
    UnbilledGas.objects.all().delete()
    (row,) = as_clerk.rows("unbilled-gas/", cause="no_contract")
    url = f"unbilled-gas/{row['id']}/"
    assert (row["usage"], ok(as_clerk.get(url))["value"]["amount"]) == (24, 5466)

    assert as_clerk.post(f"{url}write-off/", {"usage": 23, "reason": "漏えい"}).status_code == 409
    drafted = ok(as_approver.post(f"{url}write-off/", {"usage": 24, "reason": "漏えい"}), 201)
    assert (
        "second person"
        in failure(as_approver.post(f"gas-settlements/{drafted['id']}/approve/", **EN), 409, "refused")["message"]
    )
    assert ok(as_approver.post(f"gas-settlements/{drafted['id']}/reject/", {"reason": "x"}))["state"] == "rejected"

    billing = {"usage": 24, "contract": tenant.pk, "amount": 5466, "reason": "入居前の使用"}
    charge = ok(as_clerk.post(f"{url}bill/", billing), 201)["charge"]
    assert (ok(as_clerk.get(f"charges/{charge}/"))["amount"], as_clerk.rows("unbilled-gas/")) == (5466, [])
