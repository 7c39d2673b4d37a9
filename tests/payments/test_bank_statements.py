import pytest
from django.core.exceptions import PermissionDenied
from django.core.management import call_command

from office.admin.blocks import admin_url
from office.errors import Refused
from payments import transfers
from payments.models import StatementLayout, Transfer
from tariffs.models import Supplier
from tests.contracts.making import actions
from tests.pages import fields_of, text_of, upload
from tests.payments.bank_statements import load, set_up, statement
from tests.payments.making import balance, bill, home, notice, transfer

TARO = "振込 ﾐﾎﾝ ﾀﾛｳ"


@pytest.fixture(autouse=True)
def _small_batches(monkeypatch):
    for name in ("payments.bank_statements.AT_A_TIME", "office.files.disk_list.AT_A_TIME"):
        monkeypatch.setattr(name, 2)
    monkeypatch.setattr("office.imports.spool.PART_ROWS", 1)


@pytest.fixture
def may(supplier):
    return bill(home(who={"kana": "ミホン タロウ"}))


def stored():
    return list(Transfer.objects.order_by("id").values_list("amount", "state", "doubt"))


def notify(supplier, *each, **options):
    return transfers.load_transfers(notice(supplier, *each, **options), name="notice", actor=None)


def test_the_first_upload_asks_for_the_columns_and_later_ones_do_not(client, clerk, supplier, may, tmp_path):
    client.force_login(clerk)
    url, first = (
        admin_url(Transfer, "load_statement"),
        statement((2, TARO, 8000), (2, "ﾃﾞﾝｷ", -500), title="普通 0000001"),
    )
    asked = client.post(url, {"file": upload(first)})
    assert "2025/06/02 ﾃﾞﾝｷ 500 107500" in text_of(asked)
    wrong = client.post(
        url, fields_of(asked) | {"bank_name": "見本銀行", "deposit": "お支払金額", "withdrawal": "お預り金額"}
    )
    assert ("a column is chosen wrongly" in text_of(wrong), StatementLayout.objects.count()) == (True, 0)
    preview = client.post(url, fields_of(asked) | {"bank_name": "見本銀行", "kept": fields_of(wrong)["kept"]})
    assert "見本銀行 0000001. Withdrawals skipped: 1." in text_of(preview)
    assert balance(may) == 8000
    client.post(url, fields_of(preview))
    assert (balance(may), actions(StatementLayout.objects.get())) == (0, ["Saved a statement's columns"])
    assert "already loaded" in text_of(client.post(url, {"file": upload(first)}))

    (file := tmp_path / "next.csv").write_bytes(statement((3, "ﾀﾞﾚｶ", 9), opening=107_500, title="普通 0000001"))
    assert "Preview of" in text_of(client.post(url, {"file": upload(file.read_bytes())}))
    call_command("load", "statements", str(file))
    assert stored() == [(8000, "matched", ""), (9, "waiting", "")]
    with pytest.raises(Refused, match="No columns are saved"):
        load((3, "ﾀﾞﾚｶ", 9), title="普通 7777777")


def test_accounts_with_the_same_headings_are_told_apart_or_refused(supplier, auditor):
    other = Supplier.objects.get(code="yugawara")
    assert set_up(supplier, "1234567").pk == set_up(supplier, "1234567", prefixes="").pk
    set_up(other, "7654321")
    with pytest.raises(Refused, match="Put the account number in the file's name"):
        load((2, TARO, 1))
    load((2, TARO, 1), name="7654321_June.csv")
    load((2, TARO, 1), title="口座番号:1234567")
    assert [(each.supplier, each.doubt) for each in Transfer.objects.order_by("id")] == [(other, ""), (supplier, "")]
    with pytest.raises(PermissionDenied):
        set_up(supplier, actor=auditor)


def test_the_balance_tells_a_repeat_from_an_equal_transfer(supplier, may):
    set_up(supplier)
    load((2, TARO, 8000))
    load((2, TARO, 8000), opening=108_000)
    report = load((2, TARO, 8000), (2, TARO, 8000), (2, TARO, 8000))
    assert (report.new, report.unchanged, balance(may)) == (1, 2, 0)
    assert stored() == [(8000, "matched", ""), (8000, "waiting", ""), (8000, "waiting", "")]


def test_a_balance_that_comes_twice_in_a_day_proves_nothing(supplier, may):
    set_up(supplier)
    load((2, TARO, 8000))
    load((2, "ﾌﾘｶｴ", -8000), (2, TARO, 8000), opening=108_000)
    assert stored() == [(8000, "matched", ""), (8000, "waiting", "twin")]


def test_without_a_balance_what_may_be_a_repeat_waits(supplier):
    set_up(supplier, balance="")
    load((2, TARO, 5))
    load((2, TARO, 5), (2, TARO, 5), (3, TARO, 5))
    assert [doubt for _amount, _state, doubt in stored()] == ["", "twin", "", ""]
    # Nor does choosing the balance later bring them in again.
    set_up(supplier)
    load((2, TARO, 5), (2, TARO, 5), title="Again")
    assert [doubt for _amount, _state, doubt in stored()[4:]] == ["twin", "twin"]


@pytest.mark.parametrize("notice_first", [True, False])
@pytest.mark.parametrize(
    ("name", "day", "columns", "doubted"),
    [(TARO, 2, {}, 0), ("振込 ﾐﾎﾝ ﾀ", 2, {}, 0), ("振込", 2, {}, 1), (TARO, 4, {}, 1), (TARO, 2, {"balance": ""}, 1)],
)
def test_a_transfer_in_a_notice_and_a_statement_is_taken_once(supplier, notice_first, name, day, columns, doubted):
    set_up(supplier, **columns)
    steps = [lambda: notify(supplier, transfer("ﾐﾎﾝ ﾀﾛｳ", 8000)), lambda: load((day, name, 8000))]
    for step in steps if notice_first else steps[::-1]:
        step()
    assert stored() == [(8000, "waiting", ""), *[(8000, "waiting", "twin")] * doubted]


def test_a_notice_accounts_for_one_row_and_can_cancel_it(supplier, may):
    set_up(supplier)
    load((2, TARO, 8000))
    notify(supplier, transfer("ﾐﾎﾝ ﾀﾛｳ", 8000, reference="000007"))
    load((2, TARO, 8000), (2, TARO, 8000))
    assert (stored(), balance(may)) == ([(8000, "matched", ""), (8000, "waiting", "")], 0)
    notify(supplier, transfer("ﾐﾎﾝ ﾀﾛｳ", 8000, reference="000007", cancelled=True))
    assert ([state for _amount, state, _doubt in stored()], balance(may)) == (
        ["cancelled", "waiting", "cancelled"],
        8000,
    )


def test_a_deposit_that_is_no_customers_is_remembered_until_it_is_put_back(supplier):
    set_up(supplier)
    load((2, "口座振替 120件", 900_000))
    transfers.set_aside(Transfer.objects.get(), reason="Our debit", actor=None, remember=True)
    load((3, "口座振替 98件", 700_000))
    assert stored()[1] == (700_000, "set_aside", "")
    transfers.requeue(Transfer.objects.first(), reason="Look again", actor=None)
    load((4, "口座振替 1件", 5))
    assert stored()[2] == (5, "waiting", "")


def test_a_row_with_no_amount_is_reported(supplier):
    set_up(supplier)
    assert str(load((2, TARO, 0)).warnings[0]) == "row 3: The row has no amount, and is skipped."
