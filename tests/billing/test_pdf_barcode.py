"""The convenience-store barcode, scanned from a picture of the page."""

import io
import shutil
import subprocess
from dataclasses import replace
from datetime import date

import pytest
import zxingcpp
from PIL import Image, ImageOps

from billing.documents.pdf.barcode import slip_code
from billing.documents.pdf.merging import merge
from billing.documents.pdf.render import render_sheet
from office.errors import Refused
from tests.billing.specimens import EXTREME, HOME, REMINDER, pages

SLIP = {"issuer": "912345", "free": "1234", "due": date(2026, 12, 10), "amount": 8_162, "before_tax": 7_420}
CODE = "91942386178953917853935692730103073110312903"
DPI = 300
DOTS = DPI / 25.4  # in a millimetre

needs_poppler = pytest.mark.skipif(not shutil.which("pdftoppm"), reason="needs poppler-utils")


def scan(pdf, page=1):
    command = ["pdftoppm", "-gray", "-r", str(DPI), "-f", str(page), "-l", str(page), "-"]
    picture = Image.open(io.BytesIO(subprocess.run(command, input=pdf, capture_output=True, check=True).stdout))
    (found,) = zxingcpp.read_barcodes(picture, formats=zxingcpp.BarcodeFormat.Code128)
    return picture, found


def test_published_codes_are_reproduced():
    assert slip_code("942386", "178953917853935692730", date(2003, 7, 31), 31_290, 50_000, reissue=1) == CODE
    assert slip_code("912345", "12345678901234567890", date(2001, 3, 31), 123_000, 0, reissue=1) == REMINDER.barcode


@pytest.mark.parametrize(("before_tax", "flag"), [(49_999, "0"), (50_000, "1")])
def test_the_stamp_goes_by_the_amount_before_tax(before_tax, flag):
    code = slip_code(**{**SLIP, "amount": 54_999, "before_tax": before_tax})
    assert code[:-1] == f"91912345{'1234':0>21}0261210{flag}054999"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"issuer": "12345"}, "issuer code"),
        ({"issuer": "９１２３４５"}, "issuer code"),
        ({"free": "1" * 22}, "reference"),
        ({"free": "C-1"}, "reference"),
        ({"amount": 0}, "yen, not 0"),
        ({"amount": 1_000_000}, "yen, not 1,000,000"),
        ({"reissue": 10}, "reissues"),
    ],
)
def test_what_the_digits_cannot_hold_is_refused(change, message):
    with pytest.raises(Refused, match=message):
        slip_code(**{**SLIP, **change})


@pytest.mark.parametrize("code", [CODE[:-1], CODE[:-1] + "4", "見本"])
def test_a_wrong_code_is_never_printed(code):
    with pytest.raises(Refused, match="44 digits"):
        render_sheet(replace(HOME, barcode=code))


@needs_poppler
@pytest.mark.parametrize(
    "sheet",
    [HOME, EXTREME, replace(REMINDER, payment=("払込票", "見本の長い案内です。" * 12)), replace(REMINDER, payment=())],
    ids=["home", "fullest", "long instructions", "no instructions"],
)
def test_the_barcode_scans_as_gs1_and_keeps_to_its_size(sheet):
    pdf = render_sheet(replace(sheet, barcode=CODE))
    picture, found = scan(pdf)
    assert (found.bytes.decode(), found.symbology_identifier) == (CODE, "]C1")
    (text,) = pages(pdf)
    assert "(91)942386-1789539178539356927301030731-1-031290-3" in text

    ink = ImageOps.invert(picture).point(lambda shade: 255 * (shade > 127))
    middle = (found.position.top_left.y + found.position.bottom_left.y) // 2
    edge = round(125 * DOTS)
    left, _, right, _ = (edge + side for side in ink.crop((edge, middle, ink.width, middle + 1)).getbbox())
    top = next(y for y in range(middle, 0, -1) if not ink.getpixel((left + 2, y - 1)))
    bottom = next(y for y in range(middle, ink.height) if not ink.getpixel((left + 2, y)))
    assert (right - left) / DOTS == pytest.approx(48.8, abs=0.2)
    assert (right - left) / DOTS + 2 * 2.54 <= 60
    assert 10 <= (bottom - top) / DOTS <= 12
    quiet = round(2.54 * DOTS)
    for zone in ((left - quiet - 1, top, left - 1, bottom), (right + 1, top, right + quiet + 1, bottom)):
        assert picture.crop(zone).getextrema() == (255, 255)


@needs_poppler
def test_each_page_of_a_batch_keeps_its_own_barcode():
    codes = [CODE, slip_code(**SLIP)]
    batch = merge(render_sheet(replace(REMINDER, barcode=code)) for code in codes)
    assert [scan(batch, page)[1].bytes.decode() for page in (1, 2)] == codes


@needs_poppler
@pytest.mark.parametrize("paragraphs", [55, 56])
def test_the_barcode_moves_to_the_next_page_with_its_block(paragraphs):
    pdf = render_sheet(replace(REMINDER, facts=(), rows=(), letter=("見本",) * paragraphs))
    texts = pages(pdf)
    (page,) = (number for number, text in enumerate(texts, 1) if "お支払い方法" in text)
    assert page > 1
    assert "".join(texts).count("(91)") == 1
    assert scan(pdf, page)[1].bytes.decode() == REMINDER.barcode
