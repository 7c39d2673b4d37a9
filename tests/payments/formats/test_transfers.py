from dataclasses import replace
from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st

from office.errors import Refused
from payments.formats.accounts import Account
from payments.formats.transfers import Transfer, TransferGroup, read_notice, write_notice
from tests.payments.formats.damage import accounts, damaged, digits, file_of, fuzz, names, put, round_trips

HEADER = f"10100812020811300812019990{'ﾐﾎﾝ':15}001{'':15}27654321{'ﾐﾎﾝｶﾞｽ(ｶ':40}{'':93}"
PAYER = f"{'ﾐﾎﾝ ﾊﾅｺ':48}{'ﾃﾎﾝ':15}{'ｴｷﾏｴ':15}"
PAID = "2" + "000012" + "081201" + "081130" + "0000008162" + "0000000100" + "0000001234" + PAYER + "0"
EDI = "12345678901234567890"
END = "9".ljust(200)


def trailer(totals):
    return ("8" + totals.replace(" ", "")).ljust(200)


NOTICE = [
    HEADER,
    (PAID + EDI).ljust(200),
    (PAID[:-1] + "1" + EDI).ljust(200),
    trailer("000002 000000016324 000001 000000008162"),
    END,
]
NOTICE_B = [
    HEADER,
    (PAID + "0" * 24 + EDI).ljust(200),
    (PAID[:19] + "0" * 20 + PAID[39:] + "012000000000" + "000000000100" + EDI).ljust(200),
    trailer("000002 012000008162 000000 000000000000"),
    END,
]
TRANSFER = Transfer(
    reference="000012",
    booked_on=date(2026, 12, 1),
    value_on=date(2026, 11, 30),
    amount=8_162,
    cheques=100,
    payer_code="0000001234",
    payer_name="ﾐﾎﾝ ﾊﾅｺ",
    bank_name="ﾃﾎﾝ",
    branch_name="ｴｷﾏｴ",
    edi=EDI,
)
GROUP = TransferGroup(
    created_on=date(2026, 12, 2),
    first_day=date(2026, 11, 30),
    last_day=date(2026, 12, 1),
    account=Account(bank="9990", bank_name="ﾐﾎﾝ", branch="001", kind="2", number="7654321"),
    account_name="ﾐﾎﾝｶﾞｽ(ｶ",
    transfers=(TRANSFER, replace(TRANSFER, cancelled=True)),
)
GROUP_B = replace(GROUP, transfers=(TRANSFER, replace(TRANSFER, amount=12_000_000_000)))


@pytest.mark.parametrize("ending", ["\r\n", "\n", ""])
def test_both_formats_are_read(ending):
    first, second = read_notice(file_of(NOTICE[:4] + NOTICE_B, ending) + b"\x1a")
    assert (first, second) == (GROUP, GROUP_B)
    assert [transfer.record for transfer in second.transfers] == [6, 7]


def test_both_formats_are_written_byte_for_byte():
    assert write_notice([GROUP]) == file_of(NOTICE)
    assert write_notice([GROUP_B], format_b=True, crlf=False) == file_of(NOTICE_B, "")


@pytest.mark.parametrize("totals", ["000001 000000008162 000001 000000008162", "000002 000000016324"])
def test_totals_may_leave_out_the_cancellations_or_not_state_them(totals):
    assert read_notice(file_of([*NOTICE[:3], trailer(totals), END])) == [GROUP]


@pytest.mark.parametrize("filler", " 0")
def test_optional_fields_may_be_spaces_or_zeros(filler):
    (group,) = read_notice(file_of(put(put(put(NOTICE, 2, 2, filler * 6), 2, 30, filler * 20), 2, 128, filler)))
    assert group.transfers[0] == replace(TRANSFER, reference="", payer_code="", cheques=0)


def test_a_day_without_transfers_is_an_empty_group():
    assert read_notice(file_of([HEADER, trailer("0" * 36), END])) == [replace(GROUP, transfers=())]


@pytest.mark.parametrize(
    ("records", "message"),
    [
        (["191".ljust(120)], "Record 1, file type: this is not a notice of incoming transfers"),
        (NOTICE[:3], "Record 4, .* cut short"),
        (put(NOTICE, 1, 5, "001202"), "Record 1, creation date: “001202”"),
        (put(NOTICE, 2, 8, "080229"), "Record 2, booking date: “080229”"),
        (put(NOTICE, 2, 20, "0" * 10), "Record 2, amount: .* at least 1 yen"),
        (put(NOTICE, 2, 30, "1"), "Record 2, amount in cheques"),
        (put(NOTICE, 2, 29, "3"), "Record 4, total amount"),
        (put(NOTICE, 4, 7, "3"), "Record 4, total count"),
        (put(NOTICE, 3, 128, "0"), "Record 4, cancelled count"),
        (put(NOTICE, 3, 128, "2"), "Record 3, cancellation mark: 2 is not a known code"),
        (put(NOTICE, 4, 37, "3"), "Record 4, cancelled amount"),
        ([*NOTICE[:3], trailer("000001 000000008162"), END], "Record 4, cancelled count"),
        (put(NOTICE_B, 3, 29, "5"), "Record 3, amount: it is given twice"),
    ],
)
def test_a_bad_notice_is_refused_with_its_record_field_and_cause(records, message):
    with pytest.raises(Refused, match=message):
        read_notice(file_of(records))


@pytest.mark.parametrize(
    ("change", "message"),
    [({"amount": 10**10}, "amount"), ({"value_on": date(2018, 12, 31)}, "value date"), ({"edi": "見本"}, "EDI")],
)
def test_a_transfer_that_does_not_fit_is_refused(change, message):
    with pytest.raises(Refused, match=f"Record 2, {message}"):
        write_notice([replace(GROUP, transfers=(replace(TRANSFER, **change),))])


days = st.dates(date(2019, 5, 1), date(2117, 12, 31))


@round_trips
@given(st.data(), st.booleans(), st.booleans())
def test_a_notice_comes_back(data, crlf, format_b):
    transfers = st.builds(
        Transfer,
        booked_on=days,
        value_on=days,
        amount=st.integers(1, 10 ** (11 if format_b else 10) - 1),
        payer_name=names,
        payer_code=digits(10, least=1) | st.just(""),
        cancelled=st.booleans(),
        edi=st.sampled_from(["", EDI, "inv/ｧ1"]),
    )
    group = st.builds(
        TransferGroup,
        created_on=days,
        first_day=days,
        last_day=days,
        account=accounts,
        account_name=names,
        transfers=st.lists(transfers, max_size=3).map(tuple),
    )
    written = data.draw(st.lists(group, min_size=1, max_size=2))
    assert read_notice(write_notice(written, crlf=crlf, format_b=format_b)) == written


@fuzz
@given(st.data(), st.sampled_from([(NOTICE, GROUP), (NOTICE_B, GROUP_B)]))
def test_damage_is_refused_or_leaves_the_money_as_it_was(data, sample):
    records, whole = sample
    try:
        (group,) = read_notice(data.draw(damaged(records)))
    except Refused:
        return
    assert [(t.amount, t.cancelled) for t in group.transfers] == [(t.amount, t.cancelled) for t in whole.transfers]
