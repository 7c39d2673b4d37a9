from datetime import UTC, date, datetime

import pytest
from django.utils import translation

from office.admin.blocks import yen_text
from office.local_dates import local, local_span
from tariffs.engine.periods import Month
from tariffs.engine.text import Message, say


@pytest.mark.parametrize(
    ("language", "expected"),
    [
        ("ja", ["2026年3月", "2026/03/04", "2026/03/05 00:30", "2026年3月～2027年2月", "▲1,234円"]),
        ("en", ["2026-03", "2026-03-04", "2026-03-05 00:30", "2026-03 – 2027-02", "▲¥1,234"]),
    ],
)
def test_dates_and_yen_follow_the_language(language, expected):
    march, moment = Month(2026, 3), datetime(2026, 3, 4, 15, 30, tzinfo=UTC)
    with translation.override(language):
        written = [local(march), local(date(2026, 3, 4)), local(moment), local_span(march, march + 11), yen_text(-1234)]
    assert written == expected


def test_a_stored_message_has_japanese_dates_but_keeps_a_number_that_looks_like_one():
    stored = say("Meter {meter} has no reading in {month}.", meter="2001-10", month=Month(2026, 3)).to_json()
    message = Message.from_json(stored)
    with translation.override("ja"):
        assert message.render(translation.gettext) == "メーター 2001-10 に2026年3月の検針値がありません。"
    assert message.render() == "Meter 2001-10 has no reading in 2026-03."
