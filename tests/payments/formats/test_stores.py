"""The three layouts of a store agent's file."""

from contextlib import suppress
from datetime import date, time

import pytest
from hypothesis import given

from office.errors import Refused
from payments.formats.stores import read_reports
from tests.payments.formats.damage import damaged, file_of, fuzz, put
from tests.payments.stores.making import HEADINGS, UNKNOWN, csv_of, row


def fixed(barcode, shop, remit_on):
    records = ["1".ljust(120), "202202506021015".ljust(120), "8".ljust(120), "9".ljust(120)]
    for column, text in ((barcode, UNKNOWN), (shop, "0012345"), (remit_on, "20250620")):
        records = put(records, 2, column, text)
    return records


CSV, AT_17, AT_16 = [HEADINGS, row("02", UNKNOWN)], fixed(17, 64, 81), fixed(16, 63, 78)


def stating(count, amount):
    """With a trailer that gives these for the confirmations."""
    return put(AT_16, 3, 2, f"{0:017}{count:06}{amount:011}{0:017}")


@pytest.mark.parametrize(
    "content",
    [file_of(CSV), file_of(CSV[1:]), "\n".join(CSV).encode("utf-8-sig"), file_of(stating(1, 3300))]
    + [file_of(records, ending) for records in (AT_17, AT_16) for ending in ("\r\n", "")],
)
def test_each_layout_is_recognised(content):
    (read,) = read_reports(content)
    assert read[1:6] == ("02", UNKNOWN, date(2025, 6, 2), time(10, 15), "12345")
    assert (read.amount, read.remit_on) == (3300, date(2025, 6, 20))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"date,amount\r\n", "Record 1, record length"),
        (csv_of(CSV[1])[:-30], "Record 2, record length"),
        (csv_of(row("04", UNKNOWN)), "Record 2, kind"),
        (csv_of(row("02", UNKNOWN, "20250631")), "Record 2, paid on"),
        (csv_of(row("02", UNKNOWN, at="2460")), "Record 2, time"),
        (csv_of(row("02", UNKNOWN, amount=0)), "Record 2, amount"),
        (csv_of(row("02", UNKNOWN, amount="")), "Record 2, amount"),
        (csv_of(row("02", UNKNOWN[:-1])), "Record 2, barcode"),
        (file_of(AT_16[:-1]), "cut short"),
        (file_of(stating(2, 3300)), "Record 3, total count .Confirmation.: the trailer says 2"),
        (file_of(stating(1, 3301)), "Record 3, total amount"),
        (file_of(put(AT_17, 2, 30, "X")), "Record 2, barcode"),
    ],
)
def test_damage_is_named(content, cause):
    with pytest.raises(Refused, match=cause):
        list(read_reports(content))


def test_a_post_office_may_give_no_shop_and_its_correction_has_the_same_barcode():
    paid, corrected = read_reports(csv_of(*(row(kind, UNKNOWN, shop="", chain="") for kind in ("12", "22"))))
    assert (paid.shop, paid[2:6]) == ("", corrected[2:6])


@fuzz
@given(damaged(CSV) | damaged(AT_17) | damaged(AT_16))
def test_a_damaged_file_is_refused_or_gives_sound_values(content):
    with suppress(Refused):
        for each in read_reports(content):
            assert (len(each.barcode), each.barcode.isdigit(), each.amount >= 0) == (44, True, True)
            assert (each.chain + each.shop).isprintable()
