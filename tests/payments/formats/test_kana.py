import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from office.errors import Refused
from payments.formats.kana import bank_name, match_key
from tests.payments.formats.damage import fuzz

KANA = st.text(st.characters(min_codepoint=ord("ァ"), max_codepoint=ord("ー")) | st.sampled_from("ぱゔゖ゛ ｧｰa"))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("みほん　はなこ", "ﾐﾎﾝ ﾊﾅｺ"),
        ("キャッシュ・サービス", "ｷﾔﾂｼﾕ.ｻ-ﾋﾞｽ"),
        ("ｷｬｯｼｭ･ｻｰﾋﾞｽｦ", "ｷﾔﾂｼﾕ.ｻ-ﾋﾞｽｵ"),
        ("ヰヱヲヵヶヮゔぱ", "ｲｴｵｶｹﾜｳﾞﾊﾟ"),
        ("カ゛ハ゜カ\u3099", "ｶﾞﾊﾟｶﾞ"),
        ("カ）ａｂｃ１２－d−‑．", "ｶ)ABC12-D--."),
        ("\ufeff ミホン \t ハナコ\n", "ﾐﾎﾝ ﾊﾅｺ"),
        ("", ""),
    ],
)
def test_names_are_written_the_banks_way(text, expected):
    assert bank_name(text) == expected


@pytest.mark.parametrize(
    ("text", "named"), [("ミホン花子", "花 子"), ("㈱ミホン", "㈱"), ("A&B", "&"), ("Groß", "ß"), ("ア\x00", "U+0000")]
)
def test_other_characters_are_named_even_beyond_the_width(text, named):
    with pytest.raises(Refused, match=re.escape(f": {named}.")):
        bank_name(text, 1)


@pytest.mark.parametrize(("width", "expected"), [(0, ""), (1, "ｱ"), (2, "ｱ"), (3, "ｱｶﾞ"), (4, "ｱｶﾞ"), (30, "ｱｶﾞ ﾊﾟ")])
def test_a_cut_keeps_a_kana_and_its_mark_together(width, expected):
    assert bank_name("アガ パ", width) == expected


@fuzz
@given(KANA, st.integers(0, 12))
def test_any_kana_gives_a_name_that_fits_and_stays_as_it_is(text, width):
    whole, cut = bank_name(text), bank_name(text, width)
    assert re.fullmatch("[0-9A-Zｱ-ﾝﾞﾟ ().-]*", whole)
    assert len(cut.encode("cp932")) <= width
    assert whole.startswith(cut)
    assert not (cut and whole[len(cut) :].startswith(("ﾞ", "ﾟ")))
    assert bank_name(whole) == whole


@pytest.mark.parametrize(
    "text",
    [
        *("ｶ)ﾐﾎﾝｼﾖ-ｼﾞ", "ﾐﾎﾝｼﾖｼﾞ(ｶ", "ﾐﾎﾝ(ｶ)ｼﾖｼﾞ", "（カ）みほん　しょーじ", "ﾄｸﾋ) ﾐﾎﾝ.ｼﾖｼﾞ", "ミホンショージ"),
        *(
            "カブシキガイシャ ミホンショージ",
            "ミホンショージカブシキカイシャ",
            "株式会社ミホンショージ",
            "㈲ミホンショージ",
        ),
        *("イリョウホウジンシャダン ミホンショージ", "イッパンシャダンホウジンミホンショージ"),
    ],
)
def test_spellings_of_one_name_share_a_key(text):
    assert match_key(text) == "ﾐﾎﾝｼﾖｼﾞ"


def test_a_key_keeps_what_tells_names_apart():
    assert match_key("カトウ ユカ") == "ｶﾄｳﾕｶ"
    assert match_key("ミホン(ユカ)") == "ﾐﾎﾝﾕｶ"
    assert match_key("ゴトウ") != match_key("コトウ")
    assert match_key("123 ｶ)A&B") == "123AB"


@pytest.mark.parametrize("text", ["", "　", "見本", "見本ハナ", "ｶ)", "カブシキガイシャ", "12345", "ー・"])
def test_no_usable_kana_gives_no_key(text):
    assert match_key(text) == ""


@fuzz
@given(st.text())
def test_any_text_has_a_plain_key(text):
    assert re.fullmatch("[0-9A-Zｱ-ﾟ]*", match_key(text))
