import pytest
from django.core.exceptions import PermissionDenied

from billing.charges import review
from billing.charges.items.checks import warnings
from billing.charges.items.editing import add_item, change_item, delete_item, end_item, set_fee
from billing.charges.items.standing import standing_of
from billing.imports import ItemResource
from billing.models import Charge, Item
from contracts.concessions.actions import GivesUpMoney, approve_concession, request_concession
from office.errors import Refused
from office.imports.loading import load
from tests.api.calling import Program, ok, places, refusal
from tests.billing import making as billing
from tests.billing.bills.making import close, home, item, lines, one_off, totals
from tests.contracts.making import day, fresh, month

pytestmark = pytest.mark.usefixtures("in_june", "supplier")
TODAY = day("2025-06-16")


def add(owner, actor=None, first=None, last=None, **fields):
    months = {"first_month": first and month(first), "last_month": last and month(last)}
    new = Item(**{"contract": owner, "name": "見本リース", "amount": 330, **months, **fields})
    return add_item(new, actor=actor, today=TODAY)


def change(stored, actor=None, **fields):
    edited = fresh(stored)
    for name, value in fields.items():
        setattr(edited, name, value)
    return change_item(edited, actor=actor, today=TODAY)


def drafts():
    return list(Charge.objects.filter(kind="item", state="draft").order_by("pk").values_list("amount", flat=True))


def test_the_next_bill_is_the_first_that_is_not_issued(clerk):
    owner = home(10, 10)
    assert add(owner, clerk).first_month == month("2025-05")
    billing.bill("2025-05")
    second = add(owner, clerk, amount=500)
    assert (second.last_month, second.entered_by, drafts()) == (month("2025-05"), clerk, [330, 500])
    assert totals("2025-05") == [[3830]]
    assert add(owner).first_month == month("2025-06")
    assert len({each.number for each in Item.objects.all()}) == 3


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"amount": 0}, "must not be 0"),
        ({"amount": -(10**12)}, "12 digits"),
        ({"name": " "}, "cannot be blank"),
        ({"name": "見本\U0001f600"}, "No font"),
        ({"account": "あ" * 13}, "longer than 24"),
        ({"first": "2025-06", "last": "2025-05"}, "before the first"),
        ({"first": "2024-01", "last": "2024-12"}, "never be billed"),
        ({"number": "Ｌ１"}, "Another item has the number L1"),
    ],
)
def test_a_bad_item_is_refused(fields, cause):
    add(owner := home(), number="L1")
    with pytest.raises(Refused, match=cause):
        add(owner, **fields)
    assert Item.objects.count() == 1


def test_an_invoiced_item_is_fixed_but_its_price_may_change(clerk):
    owner = home(10, 10, 10)
    lease = item(owner)
    assert totals("2025-05", "2025-06") == [[3330], [3330]]
    for fields in ({"contract": home()}, {"first_month": month("2025-06")}, {"amount": -330}):
        with pytest.raises(Refused, match="has been invoiced"):
            change(lease, **fields)
    with pytest.raises(Refused, match="cannot end earlier"):
        end_item(lease, month("2025-05"), actor=None, today=TODAY)
    with pytest.raises(Refused, match="cannot be deleted"):
        delete_item(lease, actor=None, today=TODAY)
    assert end_item(lease, month("2025-12"), actor=clerk, today=TODAY).reviewed
    billing.bill("2025-07", "2025-07-16")
    assert not change(lease, clerk, amount=440).reviewed
    assert (drafts(), standing_of(fresh(lease)).left(TODAY)) == ([440], 6 * 440)


def test_a_one_off_that_is_made_to_recur_bills_the_months_between():
    owner = home(10, 10, 10)
    close("2025-05")
    repair = one_off(owner, 500)
    assert totals("2025-06") == [[3500]]
    longer = change(repair, last_month=month("2025-07"))
    assert "makes up 500 yen" in warnings(standing_of(longer))[0]
    assert totals("2025-07") == [[4000]]


def test_deleting_takes_the_drafts_and_refits_a_credit(clerk):
    owner = home(10, 10)
    close("2025-05")
    billing.bill("2025-06")
    repair = add(owner, amount=2000)
    add(owner, amount=-9000)
    assert drafts() == [2000, -5000]
    delete_item(repair, actor=clerk, today=TODAY)
    assert drafts() == [-3000]
    close("2025-06")
    assert standing_of(Item.objects.get()).left(TODAY) == -6000


def test_a_rejected_item_that_is_mended_is_drafted_again():
    repair = add(home(10), amount=33000)
    billing.bill("2025-05")
    review.reject(Charge.objects.get(kind="item"), reason="One 0 too many", actor=None)
    assert standing_of(repair).left(TODAY) == 0
    change(repair, amount=3300)
    assert lines(close("2025-05")[0]) == [("gas", 3000), ("item", 3300)]


@pytest.mark.postgresql_too
def test_giving_up_a_past_month_needs_a_second_person(clerk, approver):
    lease = item(home(10))
    with pytest.raises(GivesUpMoney, match="¥330"):
        delete_item(lease, actor=clerk, today=TODAY)
    with pytest.raises(GivesUpMoney, match="¥30") as found:
        change(lease, clerk, amount=300)
    assert fresh(lease).amount == 330
    asked = request_concession(found.value.concession, reason="As quoted", actor=clerk)
    approve_concession(asked, seen=30, actor=approver)
    assert (fresh(lease).amount, fresh(lease).entered_by) == (300, clerk)
    assert end_item(lease, month("2025-05"), actor=clerk, today=TODAY).is_one_off


@pytest.mark.postgresql_too
def test_a_new_price_ends_the_fee_before_it(supplier, clerk, manager):
    def fee(amount, first, actor=manager):
        new = Item(supplier=supplier, fee_for="post", name="見本発行手数料", amount=amount, first_month=month(first))
        return set_fee(new, actor=actor, today=TODAY)

    home(10, 10, delivery="post")
    billing.bill("2025-05")
    with pytest.raises(PermissionDenied):
        fee(110, "2025-05", clerk)
    first = fee(110, "2025-05")
    assert (drafts(), totals("2025-05")) == ([110], [[3110]])
    with pytest.raises(Refused, match="already covers"):
        fee(220, "2025-05")
    with pytest.raises(Refused, match="as a new fee"):
        change(first, manager, amount=220)
    with pytest.raises(PermissionDenied):
        end_item(first, month("2025-09"), actor=clerk, today=TODAY)
    fee(220, "2025-06")
    assert (fresh(first).last_month, totals("2025-06")) == (month("2025-05"), [[3220]])


def loaded(*rows, actor=None):
    content = "\n".join(["項目番号,契約番号,項目名,金額,開始月,終了月,税区分", *rows])
    return load(ItemResource, content.encode("cp932"), name="items.csv", actor=actor)


@pytest.mark.postgresql_too
def test_a_file_is_loaded_whole_and_once(clerk):
    number = home(10, 10).number
    close("2025-05")
    billing.bill("2025-06")
    rows = [f"001,{number},見本リース,330,2025/5,,", f"002,{number},見本値引,▲100,2025年6月,R7.6,非課税"]
    report = loaded(*rows, f"003,{number},見本,0,2025-06,,", "004,nobody,見本,1,2025-06,,")
    assert ([each.row for each in report.errors], Item.objects.count(), drafts()) == ([4, 5], 0, [])
    report = loaded(*rows)
    assert (report.new, drafts()) == (2, [660, -100])
    assert ["makes up 330 yen" in each.text for each in report.warnings] == [True]
    assert list(Item.objects.values_list("tax", "entered_by")) == [("exempt", None), ("standard", None)]
    assert (loaded(*rows, actor=clerk).unchanged, Item.history.count()) == (2, 2)
    assert "leading zeros" in loaded(rows[0][2:]).errors[0].text
    assert "gives up 30 yen" in loaded(rows[0].replace("330", "300"), actor=clerk).errors[0].text
    report = loaded(rows[0].replace("330", "440"), f"003,{number},見本,1,2025-06,,", actor=clerk)
    assert (report.updated, report.new, drafts()) == (1, 1, [880, -100, 1])
    assert Item.objects.filter(entered_by=clerk).count() == 2


def test_a_program_adds_lists_and_changes_items(clerk):
    owner, program = home(10, 10), Program(clerk)
    close("2025-05")
    body = {"contract": owner.pk, "name": "見本", "amount": 330}
    once = ok(program.post("items/", body), 201)
    assert (once["first_month"], once["last_month"], once["warnings"]) == ("2025-06", "2025-06", [])
    lease = ok(program.post("items/", body | {"first_month": "2025-05"}), 201)
    assert (lease["still_to_bill"], len(lease["warnings"]), lease["entered_by"]) == (660, 1, "clerk")
    assert program.ids("items/", contract_number=owner.number, month="2025-07", finished=False) == [lease["id"]]
    assert places(program.post("items/", body | {"amount": 0})) == [(None, "amount")]
    url = f"items/{lease['id']}/"
    assert "gives up ¥30" in refusal(program.patch(url, {"amount": 300}))
    assert ok(program.patch(url, {"amount": 300, "concession_reason": "As quoted"}), 202)["amount"] == 30
    assert ok(program.patch(url, lease | {"last_month": "2025-08"}))["still_to_bill"] == 4 * 330
