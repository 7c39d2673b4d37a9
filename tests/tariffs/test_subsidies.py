"""Our month is that of the reading, and the government's 使用分 is the one before."""

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import call_command
from playwright.sync_api import expect

from office.admin.blocks import admin_url
from office.imports.loading import load
from tariffs.imports import SubsidyResource
from tariffs.models import Subsidy
from tests.pages import fields_of, text_of

pytestmark = pytest.mark.usefixtures("office")
BOTH = "Readings of 2026-01 (the government's 使用分 of 2025-12)"


def run(text):
    return load(SubsidyResource, text.encode(), name="subsidies.csv", actor=None)


@pytest.mark.parametrize(
    "text",
    [
        "month,yen_per_m3\n2026-01,18",
        "使用月,値引単価\n2026-01,18",
        "検針分,値引単価\n2026年1月検針分,18",
        "使用分,値引単価\n2025-12,18",
        "使用分,値引単価\n令和7年12月使用分,18",
        "検針分,国の使用分,値引単価\n,2025-12,18",
        "使用分,使用月,値引単価\n2025-12,2026-01,18",
    ],
)
def test_a_file_gives_either_month_and_the_preview_shows_both(text):
    report = run(text)
    assert [new for new, _old in report.preview[0].cells] == ["2026-01", "2025-12", "18"]
    assert (str(Subsidy.objects.get()), run(text).unchanged) == (BOTH, 1)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("使用月,使用分,値引単価\n2026-01,2026-01,18", "使用分 of 2026-01 is for the readings of 2026-02"),
        ("使用月,値引単価\n2026年1月使用分,18", "is in the column for 検針分"),
        ("使用分,値引単価\n2026年1月検針分,18", "is in the column for 使用分"),
        ("使用分,値引単価\n冬,18", "is not a month"),
        ("対象,値引単価\n2026-01,18", "Give the month"),
        ("検針分,使用分,値引単価\n2026-01,,18\n,2025-12,8", "Row 2 has the same"),
    ],
)
def test_a_month_in_doubt_is_refused(text, cause):
    (error,) = run(text).errors
    assert (cause in error.text, Subsidy.objects.count()) == (True, 0)


def test_the_list_the_form_and_the_template_show_both_months(admin_client):
    assert BOTH in text_of(
        admin_client.post(admin_url(Subsidy, "add"), {"month": "2026/1", "yen_per_m3": 18}, follow=True)
    )
    assert "2026-01 2025-12 18" in text_of(admin_client.get(admin_url(Subsidy)))
    assert BOTH in text_of(admin_client.get(admin_url(Subsidy, "add", month="2026-01")))
    template = admin_client.get(admin_url(Subsidy, "template_subsidies"))
    assert template.content.decode("utf-8-sig").strip() == "検針分,値引単価,国の使用分,系列"


def test_the_form_shows_the_governments_month_as_ours_is_typed(page, log_in, clerk):
    log_in(clerk)
    page.goto(admin_url(Subsidy, "add"))
    page.locator("#id_month").fill("令和８年１月")
    expect(page.locator("output")).to_have_text(BOTH)
    page.locator("#id_month").fill("令和")
    expect(page.locator("output")).to_be_empty()


def test_the_import_page_and_the_command_say_how_each_month_was_taken(admin_client, tmp_path, capsys):
    url, content = admin_url(Subsidy, "import_subsidies"), "使用月,値引単価\n2026-01,18".encode()
    assert "Fill in either column" in text_of(admin_client.get(url))
    preview = admin_client.post(url, {"file": SimpleUploadedFile("subsidies.csv", content)})
    result = admin_client.post(url, fields_of(preview), follow=True)
    (file := tmp_path / "subsidies.csv").write_bytes(content)
    call_command("load", "subsidies", file)
    for text in (text_of(preview), text_of(result), capsys.readouterr().err):
        assert f"{BOTH}: 18 yen/m³" in text
