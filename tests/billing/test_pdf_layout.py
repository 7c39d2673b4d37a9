"""The printed documents, read back from their PDFs."""

import io
import subprocess
import sys
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import pytest
from pypdf import PdfReader

from billing.documents.pdf import fonts, weasyprint_setup
from billing.documents.pdf.layout_cache import layouts
from billing.documents.pdf.layout_cache.slots import PIXELS, PlacedText
from billing.documents.pdf.page import Bar, Grid, Row, TaxRow
from billing.documents.pdf.render import render_sheet
from office.errors import Refused
from tests.billing.specimens import (
    BUSINESS,
    COMPENSATION,
    CREDIT,
    EXTREME,
    HOME,
    HUGE,
    LONG_PARTY,
    REMINDER,
    WORKING,
    addressed_to,
    pages,
    squeeze,
)


class TextBox(NamedTuple):
    """A run of text and where it is, in millimetres from the top left of the paper."""

    text: str
    left: float
    top: float
    right: float
    bottom: float

    def touches(self, left, top, right, bottom):
        return self.left < right and left < self.right and self.top < bottom and top < self.bottom


def font_names(pdf):
    used = PdfReader(io.BytesIO(pdf)).pages[0]["/Resources"]["/Font"].values()
    return {font.get_object()["/BaseFont"].partition("+")[2] for font in used}


def box_of(words):
    size = words.runs[0].size
    edges = (words.left, words.baseline - 0.88 * size, words.left + words.width, words.baseline + 0.12 * size)
    return TextBox("".join(text for run in words.runs for _, text in run.glyphs), *(edge / PIXELS for edge in edges))


@pytest.fixture
def printed(monkeypatch):
    """Render a sheet, check that no text overlaps or leaves the margins, and give each page's text and text boxes."""
    tries, fill_in = [], layouts.fill_in
    monkeypatch.setattr(layouts, "fill_in", lambda html, css: tries.append(fill_in(html, css)) or tries[-1])

    def render(sheet):
        texts = pages(render_sheet(sheet))
        words = [mark for mark in tries[-1].contents if isinstance(mark, PlacedText)]
        boxes = [[box_of(each) for each in words if each.page == page] for page in range(len(texts))]
        assert [squeeze("".join(box.text for box in page)) for page in boxes] == texts
        for page in boxes:
            assert [box for box in page if box.left < 14.9 or box.right > 195.1 or box.bottom > 293] == []
            for one, other in combinations(page, 2):
                assert not one.touches(other.left + 0.05, other.top, other.right - 0.05, other.bottom), (one, other)
        return texts, boxes

    return render


@pytest.fixture
def without_main_font(monkeypatch):
    caches = (
        fonts.installed,
        fonts._without_glyph,
        fonts.fallback_variants,
        weasyprint_setup.font_config,
        weasyprint_setup.stylesheet,
    )
    monkeypatch.setattr(fonts, "FOLDERS", ())
    for cached in caches:
        cached.cache_clear()
    yield
    for cached in caches:
        cached.cache_clear()


def test_a_home_bill_is_a_qualified_invoice_on_one_page(printed):
    (text,), _ = printed(HOME)
    for expected in (
        *("ガス料金請求書", "2026-0001234", "発行日2026年11月12日", "見本ガス株式会社", "登録番号T0000000000000"),
        *("見本花子様", "10%対象", "8,162円", "742円", "8,406円", "2026年12月10日まで", "2026年12月21日以降"),
        *("1,281", "163.39円×47m³", "▲822.50", "口座振替", "ご使用量の推移", *HOME.notes),
        *(label + value for label, value in HOME.facts),
    ):
        assert squeeze(expected) in text


def test_a_business_bill_keeps_its_chart(printed):
    (text,), _ = printed(BUSINESS)
    assert "186,654" in text


def test_the_file_is_a4_titled_japanese_and_repeatable():
    pdf = render_sheet(HOME)
    reader = PdfReader(io.BytesIO(pdf))
    assert [round(side) for side in reader.pages[0].mediabox.upper_right] == [595, 842]
    assert reader.metadata.title == "ガス料金請求書 2026-0001234"
    assert reader.root_object["/Lang"] == "ja"
    assert (reader.metadata.author, reader.metadata.creation_date.date()) == (HOME.issuer.name, HOME.issued_on)
    assert render_sheet(HOME) == pdf


@pytest.mark.parametrize("sheet", [HOME, BUSINESS, COMPENSATION], ids=["home", "business", "compensation"])
def test_a_file_is_under_40_kb_even_with_the_fallback_font(sheet):
    sheet = replace(sheet, recipient=replace(sheet.recipient, name="見本 𠮷"), barcode=REMINDER.barcode)
    assert len(render_sheet(sheet)) < 40_000


@pytest.mark.parametrize("party", [HOME.recipient, BUSINESS.recipient, EXTREME.recipient])
def test_the_window_shows_the_whole_address_and_nothing_else(printed, party):
    _, (boxes,) = printed(replace(CREDIT, recipient=party))
    seen = [box for box in boxes if box.touches(0, 0, 108, 60)]
    assert squeeze("".join(box.text for box in seen))[9:] == squeeze(party.address + party.name + party.honorific)
    assert all(box.left >= 19.9 and box.right <= 96.1 and box.top >= 14 and box.bottom <= 54 for box in seen)


def test_the_payment_block_leaves_room_for_a_barcode(printed):
    _, (boxes,) = printed(replace(CREDIT, payment=("払込票", "見本の長い案内です。" * 6), notes=("見本",)))
    top = next(box.bottom for box in boxes if box.text == "ご返金の方法") + 2
    assert not any(box.touches(125, top, 195, top + 18) for box in boxes)


def test_the_fullest_invoice_loses_nothing_on_one_page(printed):
    (text,), _ = printed(EXTREME)
    assert (text.count(LONG_PARTY.name), text.count(LONG_PARTY.address)) == (2, 3)
    for expected in (*(row.amount for row in EXTREME.rows), *(meter.number for meter in EXTREME.meters)):
        assert expected in text
    assert "プレビュー（未承認）" in text


def test_more_than_a_page_can_hold_continues_on_the_next(printed):
    rows = tuple(Row(label=f"見本{n:02}", amount="1") for n in range(70))
    texts, _ = printed(replace(CREDIT, rows=rows, payment=()))
    assert f"{len(texts)}/{len(texts)}" in texts[-1]
    assert all(row.label in "".join(texts) for row in rows)
    assert "▲742円" in texts[-1]


def test_a_statement_starts_on_page_two_and_every_page_is_numbered_and_marked(printed):
    longest = replace(WORKING, rows=WORKING.rows[1:] * 4)
    texts, _ = printed(replace(COMPENSATION, workings=(longest,) * 3, mark="プレビュー（未承認）"))
    assert "月別のご使用実績" not in texts[0]
    assert "計算明細書" in texts[1]
    assert "77,775,096" in texts[1]
    assert "".join(texts).count("98.45円/m³") == 12
    for number, text in enumerate(texts, 1):
        assert f"No.2026-0001234{number}/{len(texts)}" in text
        assert "プレビュー（未承認）" in text


def test_figures_in_a_wide_grid_do_not_wrap(printed):
    grid = Grid(heading="見本", columns=("見本の長い見出し（m³）",) * 7, rows=((f"{HUGE:,}",) * 7,))
    _, boxes = printed(replace(CREDIT, grids=(grid,)))
    assert [box.text.strip() for box in boxes[1]].count(f"{HUGE:,}") == 7


def test_a_credit_note_shows_its_total_with_a_triangle(printed):
    (text,), _ = printed(CREDIT)
    assert "ご返金額（税込）▲8,162円" in text


def test_a_carried_amount_is_a_row_that_the_deadlines_and_taxes_need_not_share(printed):
    carried = Row(label="遅収加算額（2026年9月分 請求書 2026-0001100）", amount="244")
    taxes = (*HOME.taxes, TaxRow(label="対象外", total=244, tax=0))
    sheet = replace(HOME, rows=(*HOME.rows, carried, carried), taxes=taxes, total=8_650, barcode=REMINDER.barcode)
    (text,), _ = printed(sheet)
    assert text.count(squeeze(carried.label + "244")) == 2
    for expected in ("（税込）8,650円", "対象外244円0円", "8,162円", "料金の内訳（円・税込）", "ご使用量の推移"):
        assert expected in text


def test_a_letter_has_its_own_words_and_headings(printed):
    (text,), _ = printed(REMINDER)
    assert squeeze(REMINDER.subject + "".join(REMINDER.letter)) in text
    assert "未払いの金額18,402円" in text
    assert "対象のご契約" in text
    assert "未払いのご請求（円）" in text
    assert not any(word in text for word in ("税", "ご契約の内容", "料金の内訳"))


def test_without_taxes_nothing_speaks_of_tax(printed):
    (text,), _ = printed(replace(HOME, taxes=()))
    assert "料金の内訳（円）" in text
    assert "税" not in text


def test_a_long_letter_runs_on_and_has_no_heading_over_nothing(printed):
    letter = tuple(f"{n:02}{REMINDER.letter[1]}" for n in range(40))
    texts, _ = printed(replace(REMINDER, letter=letter, facts=(), rows=()))
    assert len(texts) > 1
    assert all(paragraph in "".join(texts) for paragraph in letter)
    assert not any(heading in "".join(texts) for heading in (REMINDER.facts_heading, REMINDER.rows_heading))


def test_rare_characters_print():
    name = "見本髙﨑𠮷㈱㎥m³葛\U000e0100辻\U000e0100"
    pdf = render_sheet(addressed_to(name))
    assert fonts.unprintable(name) == ""
    assert name in pages(pdf)[0]
    assert all(font.startswith(("BIZ-UDPGothic", "Noto-Sans-JP")) for font in font_names(pdf))


def test_a_variant_that_only_the_fallback_has_is_taken_from_it():
    variant = min(fonts.fallback_variants(), default="𠮷", key=lambda pair: (pair[0] < "一", pair))
    assert "Noto-Sans-JP" in font_names(render_sheet(addressed_to(f"見本{variant}")))


def test_characters_that_no_font_has_are_refused_by_name():
    assert fonts.unprintable("見本😀\nก😀\x07") == "😀ก\x07"
    with pytest.raises(Refused, match=r"😀 \(U\+1F600\)"):
        render_sheet(replace(CREDIT, notes=("見本😀",)))


@pytest.mark.usefixtures("without_main_font")
def test_the_fallback_alone_prints_an_invoice(printed):
    sheet = replace(HOME, recipient=replace(HOME.recipient, name="見本髙﨑𠮷㈱㎥"))
    (text,), _ = printed(sheet)
    assert sheet.recipient.name in text
    assert all(font.startswith("Noto-Sans-JP") for font in font_names(render_sheet(sheet)))


def test_text_is_never_markup():
    text = '</style><b>&amp;"{{1}}'
    sheet = replace(addressed_to(text), number=text, notes=(text,), chart=(Bar(label=text, year="", value=1),))
    first, second = pages(render_sheet(replace(sheet, workings=(replace(WORKING, heading=text),))))
    assert (first.count(text), second.count(text)) == (5, 3)


def test_a_missing_pango_is_explained(monkeypatch):
    class NoPango:
        def find_spec(self, name, *_):
            if name == weasyprint_setup.__name__:
                raise OSError("cannot load library 'libpango-1.0-0'")

    monkeypatch.delitem(sys.modules, weasyprint_setup.__name__)
    monkeypatch.delattr("billing.documents.pdf.weasyprint_setup")
    monkeypatch.setattr(sys, "meta_path", [NoPango(), *sys.meta_path])
    with pytest.raises(Refused, match=r"libpangoft2-1\.0-0"):
        render_sheet(HOME)


def test_weasyprint_is_not_imported_until_something_is_printed():
    code = (
        "import sys, billing.documents.pdf.render as r; r.fonts.unprintable('a'); sys.exit('weasyprint' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
