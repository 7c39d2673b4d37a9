"""A cached layout, filled in, is the page that WeasyPrint itself would print. Run these first after upgrading it."""

import io
import random
import subprocess
from dataclasses import replace

import pytest
from fontTools.pens.boundsPen import BoundsPen
from fontTools.ttLib import TTFont
from PIL import Image, ImageChops, ImageFilter
from pypdf import PdfReader

from billing.documents.pdf import fonts, weasyprint_setup
from billing.documents.pdf.layout_cache import layouts
from billing.documents.pdf.layout_cache.slots import PlacedText
from billing.documents.pdf.render import render_sheet
from tests.billing.specimens import HOME, REMINDER, pages
from tests.billing.test_pdf_barcode import CODE, needs_poppler

FIRST = replace(HOME, barcode=CODE)
NEIGHBOUR = replace(
    FIRST,
    number="2026-0009876",
    recipient=replace(HOME.recipient, name="見本 髙﨑 一郎", address="東京都見本区1-1"),
    total=12_907,
    facts=(("お客さま番号", "C-77"), *HOME.facts[1:]),
    meters=(replace(HOME.meters[0], number="M-1", previous="9", current="108", usage="99"),),
    rows=tuple(replace(row, amount="35.00") for row in HOME.rows),
    taxes=(replace(HOME.taxes[0], total=12_907, tax=1_173),),
    deadlines=tuple(replace(deadline, amount=12_907, tax=1_173) for deadline in HOME.deadlines),
    chart=tuple(replace(bar, value=9 * month) for month, bar in enumerate(HOME.chart[5:] + HOME.chart[:5])),
    barcode=REMINDER.barcode,
)
STYLE = f"""@page {{ size: 90mm 50mm; margin: 3mm }} html, body, div, p {{ display: block }}
html {{ font: 11pt/1.4 "{fonts.MAIN_FAMILY}", "{fonts.FALLBACK_FAMILY}"; overflow-wrap: anywhere }}
table {{ display: table }} tbody {{ display: table-row-group }} tr {{ display: table-row }}
td {{ display: table-cell }}"""


@pytest.fixture
def laid_out(monkeypatch):
    """The HTML of each layout that WeasyPrint makes, starting with an empty cache."""
    made, lay_out = [], weasyprint_setup.lay_out
    monkeypatch.setattr(layouts, "_layouts", [])
    monkeypatch.setattr(weasyprint_setup, "lay_out", lambda html, css: made.append(html) or lay_out(html, css))
    return made


def pictures(pdf):
    for page in range(1, len(PdfReader(io.BytesIO(pdf)).pages) + 1):
        command = ["pdftoppm", "-r", "130", "-f", str(page), "-l", str(page), "-"]
        done = subprocess.run(command, input=pdf, capture_output=True, check=True)
        assert done.stderr == b""
        # Blurred, because the reader starts each glyph on a whole pixel.
        yield Image.open(io.BytesIO(done.stdout)).filter(ImageFilter.BoxBlur(2))


def look_alike(one, other):
    pairs = zip(pictures(one), pictures(other), strict=True)
    return all(most < 64 for pair in pairs for _, most in ImageChops.difference(*pair).getextrema())


def test_the_next_customer_needs_no_layout_and_gets_the_same_bytes_as_with_one(laid_out):
    render_sheet(FIRST)
    filled = render_sheet(NEIGHBOUR)
    assert len(laid_out) == 1
    assert not any(private in pages(filled)[0] for private in ("花子", "0001234", "8,162", "M-204518"))
    layouts._layouts.clear()
    assert render_sheet(NEIGHBOUR) == filled
    assert len(laid_out) == 2


def test_a_longer_address_gets_a_layout_of_its_own_and_both_are_kept(laid_out):
    wrapping = replace(FIRST, recipient=replace(FIRST.recipient, address="見本市" * 10))
    for sheet in (FIRST, wrapping, FIRST, wrapping):
        assert sheet.recipient.address.replace(" ", "") in pages(render_sheet(sheet))[0]
    assert len(laid_out) == 2


def test_only_the_most_recently_used_layouts_are_kept(laid_out, monkeypatch):
    monkeypatch.setattr(layouts, "MAX_LAYOUTS", 2)
    for shape in "abacab":
        layouts.fill_in(f'<p class="{shape}">見本</p>', STYLE)
    assert "".join(html.partition('class="')[2][0] for html in laid_out) == "abcb"


@needs_poppler
def test_the_comparison_notices_one_wrong_digit():
    assert not look_alike(
        *(weasyprint_setup.lay_out(f"<p>{text}</p>", STYLE).write_pdf() for text in ("8,162円", "8,163円"))
    )


@needs_poppler
@pytest.mark.parametrize(
    ("markup", "css", "kept"),
    [
        ("<p>{}</p>", "p { text-align: right; letter-spacing: 2pt; color: #a3201d }", True),
        ("<p>{}</p>", "p { text-align: center; text-indent: 2em; background: #eee }", True),
        ("<p>{}</p>", "p { float: right; width: 50mm }", True),
        ("<table><tr><td>{}</td><td>円</td></table>", "table { table-layout: fixed; width: 100% }", True),
        ("<table><tr><td>{}</td><td>円</td></table>", "", False),
        ("<p>{}</p>", "p { float: left; background: #999 }", False),
        ("<div><p>{}</p></div>", "div { position: absolute; right: 0 }", False),
        ("<div><p>{}</p><p>円</p></div>", "div { display: flex }", False),
        ("<div>円</div><p>{}</p>", "div { float: right; width: 70mm }", False),
        ("<p>{}</p>円", "p { display: inline }", False),
        ("<p><b>No.</b>{}</p>", "", False),
        ("<p>{}</p>", "p { text-transform: uppercase }", False),
        ("<p>{}</p>", "p { text-decoration: underline }", False),
        ("<p>{}</p>", "p { text-align-last: right }", False),
        ("<p>{}</p>", "p::after { content: '様' }", False),
        ("<p>{}</p>", "p { opacity: .4 }", False),
        ("<div>円円円</div><p>{}</p>", "p { position: absolute; top: 0; width: 70mm; z-index: -1; color: red }", False),
        ("<p>{}</p>", "p { color: #0006 }", False),
        ("<p>{}</p>", "p { transform: rotate(8deg) }", False),
        ("<p>{}</p>", "p { height: 2mm; overflow: hidden }", False),
        ("<p>{}</p>", "p { visibility: hidden }", False),
        ("<p>{}</p>", "p { string-set: who content() } @page { @bottom-left { content: string(who) } }", False),
    ],
)
def test_any_styling_prints_right_and_plain_styling_keeps_its_layout(laid_out, markup, css, kept):
    layouts.fill_in(markup.format("12"), STYLE + css)
    html = markup.format("見本 abc 3,456")
    pdf = layouts.fill_in(html, STYLE + css).pdf({})
    assert (len(laid_out) == 1) == kept
    assert look_alike(pdf, weasyprint_setup.lay_out(html, STYLE + css).write_pdf())


@needs_poppler
@pytest.mark.parametrize("path", ["M1 2H4V9H1zM6 0H9V5H6z", "M1 1L9 9H1z"], ids=["bars", "a triangle"])
def test_a_drawing_is_never_the_last_customers(path):
    markup = '<svg viewBox="0 0 10 10" preserveAspectRatio="none"><path fill="#17406b" d="{}"/></svg>'
    css = STYLE + "svg { display: block; width: 40mm; height: 20mm }"
    layouts.fill_in(markup.format("M0 0H10V3H0z"), css)
    html = markup.format(path)
    assert look_alike(layouts.fill_in(html, css).pdf({}), weasyprint_setup.lay_out(html, css).write_pdf())


def text_boxes(box):
    if getattr(box, "text", ""):
        yield box.position_x, box.position_y + box.baseline, box.width
    for child in getattr(box, "children", ()):
        yield from text_boxes(child)


@pytest.mark.parametrize("space", ["normal", "pre-line"])
def test_any_text_breaks_and_aligns_as_weasyprint_has_it(laid_out, space):
    pieces = [
        "見本",
        "ガス料金",
        "（",
        "）",
        "。",
        "ー",
        "𠮷",
        "m³",
        "1,234.5",
        "Mihon",
        " ",
        "  ",
        "　",
        "\n",
        "&amp;",
        "\u200b",
    ]
    css = STYLE + f"p {{ white-space: {space}; width: 45mm; text-align: right; text-indent: 1em }}"
    chance = random.Random(7)
    for _ in range(150):
        html = f"<p>{''.join(chance.choices(pieces, k=chance.randint(1, 14)))}</p><div>次</div>"
        contents = [mark for mark in layouts.fill_in(html, css).contents if isinstance(mark, PlacedText)]
        expected = [
            edge
            for page in weasyprint_setup.lay_out(html, css).pages
            for box in text_boxes(page._page_box)
            for edge in box
        ]
        assert [edge for mark in contents for edge in mark[1:4]] == pytest.approx(expected, abs=0.01), html
    assert sum("data-placeholder" in html for html in laid_out) < 75


def test_embedded_fonts_are_sound_truetype_with_the_outlines_of_their_sources():
    pdf = layouts.fill_in("<p>𠮷</p>", STYLE).pdf({})
    (font,) = PdfReader(io.BytesIO(pdf), strict=True).pages[0]["/Resources"]["/Font"].values()
    program = font.get_object()["/DescendantFonts"][0].get_object()["/FontDescriptor"]["/FontFile2"].get_data()
    embedded = TTFont(io.BytesIO(program), checkChecksums=2)
    embedded.setGlyphOrder([".notdef", "yoshi"])
    assert (embedded["head"].unitsPerEm, embedded["maxp"].numGlyphs, embedded["hhea"].numberOfHMetrics) == (1000, 2, 2)
    source = TTFont(fonts.installed()[fonts.FALLBACK_FAMILY][0], lazy=True)
    ours, theirs = BoundsPen(None), BoundsPen(None)
    embedded.getGlyphSet()["yoshi"].draw(ours)
    source.getGlyphSet()[source.getBestCmap()[ord("𠮷")]].draw(theirs)
    assert ours.bounds == pytest.approx(theirs.bounds, abs=1)
