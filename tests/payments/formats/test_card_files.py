import pytest
from hypothesis import given, settings

from office.card_numbers import holds_card_number
from office.errors import Refused
from payments.formats.cards import read_results
from tests.payments.formats.damage import damaged, file_of, fuzz

LINES = ["請求番号,会員番号,金額,結果,理由,処理日時", "7,M001,8000,承認,,2025-06-27 10:00", "7,002,3000,NG,限度額超過,"]


def test_results_are_read():
    assert list(read_results(file_of(LINES))) == [
        (2, 7, "M001", 8000, True, ""),
        (3, 7, "002", 3000, False, "限度額超過"),
    ]


@pytest.mark.parametrize(
    "number", ["4111111111111111", "4111-1111-1111-1111 12/28", "３７８２ ８２２４６３ １０００５", "No.4222222222222"]
)
def test_a_card_number_in_any_column_is_refused_and_not_repeated(number):
    for row in (f"7,{number},1,OK,,", f"7,M,{number},OK,,", f"7,M,1,NG,{number},", f"7,M,1,OK,,{number}"):
        with pytest.raises(Refused) as refusal:
            read_results(file_of([*LINES, row]))
        assert str(refusal.value).startswith("Line 4 holds what looks like a card number. Ask")


def test_other_long_numbers_pass():
    assert not any(map(holds_card_number, ["4111111111111112", "411111111117", "4111,1111,1111,1111"]))


@settings(fuzz, max_examples=200)
@given(damaged([*LINES, "7,M3,1,OK,,4111111111111111"]) | damaged(LINES))
def test_damage_is_refused_or_read_and_never_repeats_a_card_number(content):
    try:
        said = repr([(each.reference, each.reason) for each in read_results(content)])
    except Refused as refusal:
        said = str(refusal)
    assert not holds_card_number(said)
