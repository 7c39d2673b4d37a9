import pytest

from contracts import mandates
from contracts.ending import application_like
from contracts.imports.contract_list import ContractResource
from contracts.models import Contract
from contracts.records import save_contract
from contracts.starting import succeed
from office.admin.blocks import admin_url
from office.errors import Refused
from office.imports.loading import load as load_table
from payments.formats.debit import Result, debits_in
from payments.left_out import left_out
from payments.models import CollectionSettings
from tests.api.calling import Program, ok, refusal
from tests.contracts.making import GENERAL, actions, customer, day, fresh
from tests.pages import text_of
from tests.payments.making import DEBIT, bill, home, left, result_file
from tests.payments.test_admin import submit
from tests.payments.test_debits import ask, load

pytestmark = pytest.mark.usefixtures("supplier")
GIVEN = "00000000000000001234"


def import_rows(*rows):
    """Each row holds the cells that differ."""
    usual = {"customer_name": "見本", "postal_code": "100-0001", "address": "見本町1", "tariff": GENERAL}
    usual |= {"start_date": "2025-04-11", "meter_size": 6, "initial_reading": 100}
    usual |= {"payment_method": "debit", "account_name": "ミホン", "yucho_symbol": "12340", "yucho_no": "12345671"}
    rows = [
        usual | dict.fromkeys(("contract_no", "customer_no", "meter_no"), f"N{n}") | row for n, row in enumerate(rows)
    ]
    content = "\n".join(",".join(map(str, line)) for line in (rows[0], *(row.values() for row in rows)))
    return load_table(ContractResource, content.encode(), name="contracts.csv", actor=None)


def account(contract):
    return mandates.account_key(fresh(contract))


def test_the_import_takes_a_yucho_book_and_a_given_number():
    rows = {"mandate_no": "1234"}, {"mandate_no": "", "yucho_symbol": "10010-2", "yucho_no": "451"}
    assert import_rows(*rows).errors == []
    given, made = Contract.objects.all()
    assert (account(given), account(made)) == (["9900", "234", "1", "1234567"], ["9900", "001", "1", "0000045"])
    assert (given.mandate_number, given.mandate_state, int(made.mandate_number) > 2**63) == (GIVEN, "active", True)
    assert import_rows(*rows).unchanged == 2
    for row, why in [
        ({"yucho_symbol": "1234"}, "five digits"),
        ({"yucho_no": "1234567"}, "ends with 1"),
        ({"yucho_no": ""}, "Give both"),
        ({"branch_code": "238"}, "another branch_code"),
        ({"mandate_no": made.mandate_number}, "kept for those that Kenshin makes"),
        ({"mandate_no": "1234", "contract_no": "X", "customer_no": "X", "meter_no": "X"}, "N0 of another customer"),
    ]:
        (error,) = import_rows(row).errors
        assert why in error.text
    assert "Row 2 gives this" in import_rows({"mandate_no": "5"}, {"mandate_no": "5"}).errors[0].text


def test_a_new_account_gets_slips_until_a_clerk_marks_it_active(client, clerk, supplier):
    owner = home()
    client.force_login(clerk)
    book = {"payment_method": "debit", "account_name": "ミホン", "yucho_symbol": "12340"}
    assert "ends with 1" in submit(client, admin_url(owner), **book, yucho_no="1234567")
    book["_save"] = "1"
    assert "the customer gets slips" in submit(client, admin_url(owner), **book, yucho_no="１２３４５６７１")
    assert account(owner) == ["9900", "234", "1", "1234567"]
    may = bill(owner)
    assert owner.number in text_of(client.get(admin_url(Contract, mandate="applied")))
    assert "mandate is active" in submit(client, admin_url(owner, "activate_mandate"))
    june = bill(owner, "2025-06-10")
    assert (may.printed["method"], june.printed["method"], ask(supplier).items.get().invoice) == ("slip", "debit", june)

    submit(client, admin_url(owner), account_name="ミホン ハナコ")
    july = bill(owner, "2025-07-10")
    assert "has no code 0002" in submit(client, admin_url(owner), bank_code="0002", _save="1")
    with pytest.raises(Refused):
        ask(supplier)
    assert (july.printed["method"], "not active now" in left_out()[0][1]) == ("debit", True)


def test_the_number_outlives_a_change_of_tariff_but_not_of_customer():
    for given in ("", GIVEN):
        owner = home(**DEBIT, mandate_no=given)
        successor = application_like(owner, owner.tariff)
        assert successor.mandate_number == owner.mandate_number
        successor.mandate_no, successor.start_date = "", day("2027-01-01")
        save_contract(successor, actor=None, apply_for_mandate=True)
        assert (successor.mandate_number, successor.mandate_state) == (owner.mandate_number, "active")
        assert succeed(owner, customer(), reason="Sold", actor=None).mandate_number != successor.mandate_number


@pytest.mark.postgresql_too
def test_contracts_with_one_number_are_one_record_if_they_have_one_account(supplier):
    first = home(**DEBIT, mandate_no=GIVEN)
    second = home(**DEBIT | {"account_no": "1111111"}, mandate_no=GIVEN, customer=first.customer)
    invoices = bill(first), bill(second)
    with pytest.raises(Refused):
        ask(supplier)
    assert [each for each, _why in left_out()] == [first, second]
    Contract.objects.update(account_no="1111111")
    request = ask(supplier)
    assert [(each.reference, each.amount) for each in debits_in(request.content)] == [(GIVEN, 16_000)]
    load(result_file(request))
    assert left(*invoices) == [0, 0]


@pytest.mark.postgresql_too
def test_failures_in_a_row_move_the_customer_to_slips(supplier, client, clerk):
    CollectionSettings(id=1, debit_failures=2).save()
    owner = home(**DEBIT)
    for month, result in enumerate((Result.NO_FUNDS, 0, Result.NO_FUNDS, Result.STOPPED_BY_US, Result.NO_FUNDS), 5):
        assert bill(owner, f"2025-{month:02d}-12").printed["method"] == "debit"
        report = load(result_file(ask(supplier, f"2025-{month:02d}-27"), result))
    assert "moved to slips" in report.warnings[0].text
    assert (bill(owner, "2025-10-12").printed["method"], actions(owner)[-1]) == ("slip", "Ended a mandate")
    client.force_login(clerk)
    assert "Failed debits in a row: 2." in text_of(client.get(admin_url(owner)))
    submit(client, admin_url(owner), payment_method="debit")
    mandates.activate_mandate(fresh(owner), actor=clerk)
    load(result_file(ask(supplier, "2025-11-27"), Result.NO_FUNDS))
    assert fresh(owner).pays_by == "debit"


def test_a_program_sets_an_active_mandate_and_ends_it(clerk):
    owner, program = home(), Program(clerk)
    home(**DEBIT, mandate_no=GIVEN)
    assert "another customer" in refusal(program.patch(f"contracts/{owner.pk}/", DEBIT | {"mandate_no": "1234"}))
    ok(program.patch(f"contracts/{owner.pk}/", DEBIT | {"mandate_no": "5"}))
    mandate = ok(program.get(f"mandates/{owner.pk}/"))
    assert (mandate["number"], mandate["state"]) == ("5".zfill(20), "active")
    assert ok(program.post(f"mandates/{owner.pk}/end/", {"reason": "Asked"}))["state"] == "ended"
    assert (program.ids("mandates/", state="ended"), fresh(owner).payment_method) == ([owner.pk], "slip")
    assert "No mandate" in refusal(program.post(f"mandates/{owner.pk}/activate/"))
