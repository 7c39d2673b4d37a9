from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from office.errors import Refused
from payments.formats.accounts import Account
from payments.formats.debit import Debit, DebitGroup, NewCode, Result, read_result, write_request, write_result
from tests.payments.formats.damage import accounts, damaged, digits, file_of, fuzz, names, put, round_trips

HEADER = f"19100000012345{'ﾐﾎﾝｶﾞｽ(ｶ':40}11279990{'ﾐﾎﾝ':15}001{'ﾎﾝﾃﾝ':15}27654321{'':17}"
PAID = f"29991{'':15}002{'':15}    10001234{'ﾐﾎﾝ ﾊﾅｺ':30}00000081621000000000000000000770{'':8}"
FAILED = f"29991{'':15}002{'':15}    10005678{'ｶ)ｼﾖ-ｼﾞ':30}00000300000000000000000000000781{'':8}"
TRAILER = "8" + "000002000000038162" + "000001000000008162" + "000001000000030000" + " " * 65
END = "9" + " " * 119
RESULT = [HEADER, PAID, FAILED, TRAILER, END]
REQUEST = put(put(RESULT, 3, 112, "0"), 4, 20, "0" * 36)

HOME = Debit(
    account=Account(bank="9991", branch="002", kind="1", number="1234"),
    holder="みほん　はなこ",
    amount=8_162,
    reference="77",
    new_code=NewCode.FIRST,
    result=Result.COLLECTED,
)
SHOP = Debit(
    account=replace(HOME.account, number="5678"),
    holder="カ）ショージ",
    amount=30_000,
    reference="78",
    result=Result.NO_FUNDS,
)
GROUP = DebitGroup(
    consignor_code="12345",
    consignor_name="ミホンガス（カ",
    month_day="1127",
    account=Account(bank="9990", bank_name="ミホン", branch="001", branch_name="ホンテン", kind="2", number="7654321"),
    debits=(HOME, SHOP),
)


@pytest.mark.parametrize(("crlf", "ending"), [(True, "\r\n"), (False, "")])
def test_the_files_are_written_byte_for_byte(crlf, ending):
    assert write_request([GROUP], crlf=crlf) == file_of(REQUEST, ending)
    assert write_result([GROUP], crlf=crlf) == file_of(RESULT, ending)


@pytest.mark.parametrize("ending", ["\r\n", "\n", ""])
@pytest.mark.parametrize("closing", [b"", b"\x1a", b"\r\n\x1a"])
def test_a_result_of_two_groups_is_read(ending, closing):
    first, second = read_result(file_of(RESULT[:4] + put(RESULT, 1, 55, "0229"), ending) + closing)
    assert (first.consignor_code, first.month_day, first.account.key) == ("0000012345", "1127", "9990-001-2-7654321")
    assert (second.month_day, second.record) == ("0229", 5)
    assert [(d.record, int(d.reference), d.holder, d.amount, d.collected, d.result.label) for d in second.debits] == [
        (6, 77, "ﾐﾎﾝ ﾊﾅｺ", 8_162, True, "Collected"),
        (7, 78, "ｶ)ｼﾖ-ｼﾞ", 30_000, False, "Not enough funds"),
    ]
    assert first.debits[0].account.key == HOME.account.key


@pytest.mark.parametrize(
    ("records", "message"),
    [
        ([], "is empty"),
        (REQUEST, "Record 4, collected count: .* this is a request"),
        (put(REQUEST, 4, 20, " " * 36), "this is a request"),
        (RESULT[:4] + REQUEST, "Record 8, .* this is a request"),
        (RESULT[:4], "Record 5, record type: .* cut short"),
        ([HEADER, PAID[:70]], "Record 2, record length: it has 70 bytes, not 120"),
        ([HEADER, PAID, TRAILER, END], "Record 3, total count: the trailer says 2, but the records come to 1"),
        ([HEADER, PAID, FAILED, END], "Record 4, record type: found “9” where 2 or 8"),
        (RESULT + RESULT, "Record 6, record type: more follows"),
        (put(RESULT, 1, 2, "21"), "Record 1, file type: this is not a direct debit file"),
        (RESULT[:4] + put(RESULT, 1, 2, "21"), "Record 5, file type"),
        (put(RESULT, 1, 55, "0230"), "Record 1, debit date"),
        (put(RESULT, 2, 90, "3"), "Record 4, total amount: the trailer says 38,162, but the records come to 38,163"),
        (put(RESULT, 2, 81, "-"), "Record 2, amount: “-000008162”"),
        (put(RESULT, 3, 112, "0"), "Record 4, collected count"),
        (put(RESULT, 3, 112, "7"), "Record 3, result code: 7 is not a known code"),
        (put(RESULT, 3, 112, " "), "Record 3, result code"),
        (put(RESULT, 4, 55, "1"), "Record 4, failed amount"),
        (put(RESULT, 2, 51, "\t"), "Record 2, account holder: the byte 0x09"),
    ],
)
def test_a_bad_result_is_refused_with_its_record_field_and_cause(records, message):
    with pytest.raises(Refused, match=message):
        read_result(file_of(records))


def test_a_result_saved_again_as_utf8_is_refused():
    with pytest.raises(Refused, match=r"Record 1, record length: .* edited"):
        read_result("\r\n".join(RESULT).encode())


@pytest.mark.parametrize("ending", ["\r\n", ""])
def test_a_file_cut_anywhere_is_refused(ending):
    content = file_of(RESULT, ending).removesuffix(b"\r\n")
    for length in range(len(content)):
        with pytest.raises(Refused, match=r"cut short|is empty"):
            read_result(content[:length])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"holder": "見本"}, "account holder: “見本”"),
        ({"holder": "　"}, "account holder: it is blank"),
        ({"amount": 0}, "amount: .* at least 1 yen"),
        ({"amount": 10**10}, "amount: .* at most 10 digits"),
        ({"reference": "C-1"}, "customer reference"),
        ({"account": replace(HOME.account, number="12345678")}, "account number"),
        ({"account": replace(HOME.account, bank="９９９１")}, "bank code"),
    ],
)
def test_a_debit_that_does_not_fit_is_refused(change, message):
    with pytest.raises(Refused, match=f"Record 3, {message}"):
        write_request([replace(GROUP, debits=(HOME, replace(SHOP, **change)))])


@pytest.mark.parametrize(
    ("groups", "message"),
    [
        ([], "nothing to write"),
        ([replace(GROUP, debits=())], "nothing to debit"),
        ([replace(GROUP, month_day="427")], "Record 1, debit date"),
        ([replace(GROUP, debits=(replace(HOME, result=None),))], "Record 2, result code: it is blank"),
        (
            [replace(GROUP, debits=(replace(HOME, amount=10**10 - 1),) * 101)],
            "Record 103, total amount: .*Share the banks",
        ),
    ],
)
def test_a_group_that_does_not_fit_is_refused(groups, message):
    with pytest.raises(Refused, match=message):
        write_result(groups)


debits = st.builds(
    Debit,
    account=accounts,
    holder=names,
    amount=st.integers(1, 10**10 - 1),
    reference=digits(20),
    new_code=st.sampled_from(NewCode),
    result=st.sampled_from(Result),
)
groups = st.builds(
    DebitGroup,
    consignor_code=digits(10),
    consignor_name=names,
    month_day=st.dates().map(lambda day: f"{day:%m%d}"),
    account=accounts,
    debits=st.lists(debits, min_size=1, max_size=3).map(tuple),
)


@round_trips
@given(st.lists(groups, min_size=1, max_size=2), st.booleans())
def test_a_result_comes_back_and_a_request_never_does(written, crlf):
    assert read_result(write_result(written, crlf=crlf)) == written
    with pytest.raises(Refused, match="this is a request"):
        read_result(write_request(written, crlf=crlf))


@fuzz
@given(damaged(RESULT))
def test_damage_is_refused_or_leaves_the_money_as_it_was(content):
    try:
        (group,) = read_result(content)
    except Refused:
        return
    assert [(debit.amount, debit.collected) for debit in group.debits] == [(8_162, True), (30_000, False)]


def test_a_result_whose_total_outgrows_its_trailer_says_so():
    debit = replace(HOME, amount=10**10 - 1, result=Result.COLLECTED)
    header, first, rest = write_result([replace(GROUP, debits=(debit,) * 100)]).split(b"\r\n", 2)
    rest = rest.replace(b"8000100", b"8000101")
    with pytest.raises(Refused, match=r"Record 103, total amount: .* more than its 12 digits hold"):
        read_result(b"\r\n".join([header, first, first, rest]))
