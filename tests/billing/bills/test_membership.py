"""Making a billing group, and sites joining and leaving it, by hand and from a file."""

import pytest
from django.core.exceptions import PermissionDenied

from billing.models import Charge
from contracts import groups, options
from contracts.ending import undo_ending
from contracts.imports.contract_list import ContractResource
from contracts.models import BillingGroup, Contract
from contracts.records import save_contract
from contracts.starting import succeed
from office.errors import Refused
from office.files.tables import write_csv
from office.imports import spool
from office.imports.loading import load
from tariffs.models import Tariff
from tests.billing.bills.making import close, fee, home, shops
from tests.billing.making import bill, faults, general_tariff
from tests.contracts import making
from tests.contracts.making import GENERAL, HEATING, actions, customer, day, end, fresh
from tests.contracts.test_imports import everything
from tests.payments.making import DEBIT

pytestmark = pytest.mark.usefixtures("supplier")
HEAD = "contract_no,customer_no,customer_name,postal_code,address,tariff,start_date,meter_no,meter_size,initial_reading"


def row(number, *more, owner="C1", start="2025-04-11", meter=None):
    cells = [number, owner, "見本商店", "100-0001", "見本町2", GENERAL, start, meter or f"M{number}", "6", "100"]
    return ",".join([*cells, *more])


def run(columns, *rows, actor=None):
    return load(ContractResource, "\n".join([HEAD + columns, *rows]).encode(), name="sample.csv", actor=actor)


def stored(*columns):
    return list(Contract.objects.values_list(*columns))


def fees():
    return list(Charge.objects.filter(kind="item").order_by("contract").values_list("contract", flat=True))


@pytest.mark.postgresql_too
def test_sites_take_the_payers_way_and_bear_one_fee_until_they_leave(supplier, clerk):
    first = home(35)
    second, third = home(35, customer=first.customer, **DEBIT), home(35, customer=first.customer)
    fee(supplier, "post", 165)
    bill("2025-05")
    group = groups.make_group("本部", [first, second], payer=second, actor=clerk)
    assert (groups.way_of(fresh(first)), fees()) == (groups.way_of(second), [first.pk, third.pk])
    groups.join_group(third, group, actor=clerk)
    assert (fresh(third).account_no, fresh(third).history.first().history_user, fees()) == (
        "7654321",
        clerk,
        [first.pk],
    )
    groups.leave_group(second, actor=clerk)
    assert (fresh(group).payer, fees()) == (first, [first.pk, second.pk])
    assert actions(group)[-2:] == ["Took sites out of a group", "Changed the paying contract"]
    assert (sorted(each.total for each in close("2025-05")), faults()) == ([8165, 16_165], [])


def test_what_cannot_be_grouped_is_refused_and_nothing_is_saved(approver):
    member, _other = shops([], [])
    owner = member.customer
    free = home(customer=owner)
    elsewhere = making.contract(general_tariff("yugawara").code, customer=owner)
    cases = [
        ("新", [], None, "Choose the sites"),
        ("新", [free, home()], None, "one customer's"),
        ("新", [free, elsewhere], None, "one supplier"),
        ("新", [free, making.application(customer=owner)], None, "not activated"),
        ("新", [free, member], None, "another billing group"),
        ("新", [free], member, "cannot pay"),
        ("見本チェーン", [free], None, "already has"),
        (" ", [free], None, "name"),
    ]
    before = everything()
    for name, contracts, payer, why in cases:
        with pytest.raises(Refused, match=why):
            groups.make_group(name, contracts, payer=payer, actor=None)
    with pytest.raises(PermissionDenied):
        groups.leave_group(member, actor=approver)
    assert everything() == before


def test_members_follow_the_payers_change_and_billed_months_keep_their_method(clerk, monkeypatch):
    monkeypatch.setattr(options, "goes_by_payment", lambda *_args: True)
    payer, member = shops([35], [35])
    close("2025-05")
    member.payment_method = "slip"
    with pytest.raises(Refused, match=f"Change that on contract {payer}"):
        save_contract(member, actor=clerk)
    vars(payer).update(DEBIT)
    save_contract(payer, actor=clerk)
    assert (groups.way_of(fresh(member)), fresh(member).entered_by) == (groups.way_of(payer), clerk)
    assert list(member.options.values_list("code", "last_day")) == [("transfer", day("2025-05-10"))]


@pytest.mark.postgresql_too
def test_a_change_of_tariff_stays_in_the_group_and_can_be_taken_back():
    payer, other = shops([35], [35], **DEBIT)
    group = payer.billing_group
    end(payer, "2025-05-10", successor=Tariff.objects.get(code=GENERAL))
    successor = Contract.objects.latest("pk")
    assert (successor.billing_group, fresh(group).payer, fresh(payer).billing_group) == (group, successor, group)
    undo_ending(payer, reason="mistake", actor=None)
    assert (set(group.contracts.all()), fresh(group).payer == successor) == ({payer, other}, False)


def test_another_supplier_or_customer_leaves_and_a_running_site_pays():
    payer, second, third = shops([35], [35], [35])
    group = payer.billing_group
    end(payer, "2025-05-10", successor=general_tariff("yugawara"))
    assert (Contract.objects.latest("pk").billing_group, fresh(group).payer) == (None, second)
    succeed(second, customer(), reason="sold", actor=None)
    assert (fresh(second).billing_group, fresh(group).payer) == (None, third)


@pytest.mark.postgresql_too
def test_a_file_groups_each_customers_rows_and_loading_it_or_its_export_again_changes_nothing(clerk, monkeypatch):
    monkeypatch.setattr(spool, "PART_ROWS", 2)
    rows = [row("K3", "本部", "slip"), row("K1", "本部", ""), row("K2", "本部", "card"), row("K4", "なし", "")]
    rows.append(row("K5", "本部", "", owner="C2"))
    report = run(",billing_group,payment_method", *rows, actor=clerk)
    assert (report.errors, [(each.row, "K3" in each.text) for each in report.warnings]) == ([], [(4, True)])
    assert stored("billing_group__payer__number", "payment_method") == [
        *(("K3", "slip"), ("K3", "card"), ("K3", "slip")),
        *((None, "transfer"), ("K5", "transfer")),
    ]
    before, columns = everything(), ContractResource.columns
    exported = [
        [ContractResource.export_cell(column, each) for column in columns]
        for each in ContractResource.exported(Contract.objects.all())
    ]
    content = "".join(write_csv([each.column_name for each in columns], exported))
    assert content.count("本部") == 4
    assert load(ContractResource, content.encode(), name="export.csv", actor=clerk).unchanged == 5
    assert run(",billing_group,payment_method", *rows).unchanged == 5
    assert (run(",billing_group", row("K1", "")).unchanged, everything()) == (1, before)


def test_a_file_changes_the_payers_way_moves_sites_and_adds_a_successor():
    run(",billing_group", *(row(f"K{n}", "本部") for n in range(1, 5)))
    assert run(",payment_method", row("K1", "slip")).warnings == []
    assert stored("payment_method") == [("slip",)] * 4
    assert run(",billing_group", row("K1", "支社"), row("K2", "none")).updated == 2
    end(Contract.objects.get(number="K4"), "2025-05-10", 100)
    assert run("", row("K5", start="2025-05-11", meter="MK4")).errors == []
    assert stored("billing_group__name", "billing_group__payer__number") == [
        *(("支社", "K1"), (None, None)),
        *[("本部", "K3")] * 3,
    ]


def test_a_file_with_a_bad_row_makes_no_group():
    report = run(",billing_group", row("K1", "本部"), row("K2", "長" * 61), row("K3", "本部").replace(GENERAL, HEATING))
    assert ([each.row for each in report.errors], BillingGroup.objects.count()) == ([3, 4], 0)
    assert "longer than 60" in report.errors[0].text
