from decimal import Decimal

import pytest

from office import roles
from office.admin.blocks import Notice, admin_url
from tariffs.admin import version_pages
from tariffs.files import shipped_versions
from tariffs.models import Tariff, TariffVersion
from tariffs.outline import differences
from tariffs.publishing import save_draft
from tests.pages import fields_of, text_of, upload
from tests.tariffs.drafts import REVISED, edit, make_draft, revised, shipped

HEATING = "hngas-hot-water-heating"


@pytest.fixture
def client(client, manager):
    client.force_login(manager)
    return client


def submit(client, url, changes=None):
    """Posts the page's form with `changes`, in which None unticks a box."""
    form = fields_of(client.get(url)) | (changes or {})
    return client.post(url, {name: value for name, value in form.items() if value is not None}, follow=True)


def copy_of(code):
    return save_draft(shipped(code).tariff, REVISED, shipped(code).parsed, actor=None)


@pytest.mark.parametrize("code", [file.tariff for file in shipped_versions()])
def test_a_shipped_version_passes_through_the_form_unchanged(client, code):
    draft = copy_of(code)
    # A new date, so that the definition really is stored again.
    submit(client, admin_url(draft, "edit"), {"effective_from": "2091-01-01"})
    assert TariffVersion.objects.get(effective_from="2091-01-01").definition == shipped(code).definition


def test_a_version_reads_with_its_clauses(client):
    text = text_of(client.get(admin_url(shipped())))
    assert "A 1,000 11,000.00 154.59 別表2(2)" in text
    assert "Days of the early period 20" in text
    assert "Edit the draft" not in text


def test_a_version_from_scratch_needs_only_a_table_and_payment_terms(client):
    typed = {"effective_from": REVISED, "tables-0-basic": "１，０００", "tables-0-unit_price": "150.1234"}
    submit(client, admin_url(shipped().tariff, "new_version"), typed | {"payment-0-early_days": "20"})
    definition = TariffVersion.objects.get(state="draft").parsed
    assert (definition.tables[0].basic, definition.tables[0].unit_price) == (1000, Decimal("150.1234"))
    assert (definition.tax_rate, definition.fuel) == (Decimal("0.1"), None)


def test_rows_are_added_and_removed_and_a_section_switched_off(client):
    draft = make_draft()
    row = {"tables-9-name": "N", "tables-9-up_to": "10", "tables-9-basic": "1", "tables-9-unit_price": "2"}
    submit(client, admin_url(draft, "edit"), row | {"tables": ["9", "0", "2"], "fuel": None, "fuel-0-base": "x"})
    draft.refresh_from_db()
    assert ([table.name for table in draft.parsed.tables], draft.parsed.fuel) == (["N", "A", "C"], None)


@pytest.mark.parametrize(
    ("changes", "section", "field", "expected"),
    [
        ({"tables-4-up_to": "900"}, "tables", None, "Gap in the tables (45MJ winter)"),
        ({"tables-1-up_to": "20"}, "tables", None, "The tables overlap"),
        ({"tables": None}, "tables", None, "Gap in the tables"),
        ({"seasons-0-months": "12、1、2、3"}, "seasons", None, "Month 4 must be in one season, not in 0"),
        ({"seasons-0-months": "12 1 2 3 4 5"}, "seasons", None, "Month 5 must be in one season, not in 2"),
        ({"discounts-0-season": ""}, "discounts", None, "Two discounts"),
        ({"conditions-1-kind": "load_factor"}, "term", None, "need a peak season"),
        ({"revision-0-rule": "first_bill_old"}, "revision", None, "last reading day"),
        ({"conditions-1-threshold": ""}, "conditions", "conditions-1-__all__", "needs a threshold"),
        ({"seasons-0-months": "13"}, "seasons", "seasons-0-months", "at most 12"),
        ({"tables-3-season": "summer"}, "tables", "tables-3-season", "“summer” is not among"),
        ({"districts-1-code": "45MJ"}, "districts", "districts-1-code", "listed twice"),
        ({"term-0-peak_months": "1, 1"}, "term", "term-0-peak_months", "listed twice"),
        ({"tables-2-basic": "12,5"}, "tables", "tables-2-basic", "does not mark thousands"),
        ({"tables-2-basic": ""}, "tables", "tables-2-basic", "required"),
        ({"general-0-tax_rate": "10"}, "general", "general-0-tax_rate", "less than 1"),
        ({"fuel": "on"}, "fuel", "fuel-0-base", "required"),
    ],
)
def test_a_fault_is_shown_where_it_belongs(client, changes, section, field, expected):
    draft = copy_of(HEATING)
    response = submit(client, admin_url(draft, "edit"), changes)
    (part,) = response.context["form"].faulty_parts()
    beside = {row.add_prefix(name): errors for row in part.rows for name, errors in row.errors.items()}
    assert part.section.name == section
    assert expected in (beside[field] if field else part.errors)[0]
    assert expected in text_of(response)
    assert TariffVersion.objects.get(pk=draft.pk).definition == draft.definition


def test_an_edit_does_not_overwrite_a_colleagues(client):
    url = admin_url(draft := make_draft(), "edit")
    form = fields_of(client.get(url))
    edit(draft, price="170")
    assert "changed in the meantime" in text_of(client.post(url, form))


def test_a_copy_needs_a_free_and_plausible_date(client):
    url = admin_url(shipped(), "copy")
    for day, expected in (("2019-10-01", "already has a version"), ("0026-04-01", "Check the year")):
        assert expected in submit(client, url, {"effective_from": day}).context["form"].errors["effective_from"][0]


def test_differences_match_rows_by_name(office):
    old = shipped().parsed
    first = old.tables[0].model_copy(update={"name": "N", "up_to": 10})
    new = revised(price="154.590", pipe_work=None)
    found = differences(old, new.model_copy(update={"tables": (first, *new.tables)}))
    assert {(each.section, each.row) for each in found} == {("Rate tables", "N"), ("Main-pipe work", "")}


def test_the_history_of_a_draft_names_the_figures(client):
    draft = edit(make_draft(), price="170")
    assert "A › base unit price (yen/m³): 160.00 → 170" in text_of(client.get(admin_url(draft, "history")))


def test_only_what_was_seen_is_published(client, monkeypatch):
    monkeypatch.setattr(version_pages, "publish_previews", [lambda version, user: [Notice(f"Impact of {version}")]])
    url = admin_url(draft := make_draft(), "publish")
    page = client.get(url)
    assert "154.59 160.00 +5.41 (+3.5%)" in text_of(page)
    assert f"Impact of {draft}" in text_of(page)
    edit(draft, price="170")
    client.post(url, {})
    again = client.post(url, fields_of(page))
    assert "changed in the meantime" in text_of(again)
    assert "154.59 170" in text_of(again)
    assert not TariffVersion.objects.get(pk=draft.pk).is_published
    assert "is published" in text_of(client.post(url, fields_of(again), follow=True))


def test_its_editor_cannot_publish_a_draft_but_can_delete_it(client, manager):
    draft = make_draft(manager)
    assert "a second person must publish" in text_of(submit(client, admin_url(draft, "publish")))
    submit(client, admin_url(draft, "discard"))
    assert not TariffVersion.objects.filter(pk=draft.pk).exists()


@pytest.mark.parametrize("page", ["edit", "publish", "discard"])
def test_a_published_version_has_no_drafts_pages(client, page):
    assert "cannot be changed" in text_of(client.get(admin_url(shipped(), page), follow=True))


def test_an_export_comes_back_as_a_draft(client):
    text = client.get(admin_url(shipped(), "export")).content.decode().replace("2019-10-01", str(REVISED))
    url = admin_url(Tariff, "import_version")
    assert "unit_price: Enter a number" in text_of(client.post(url, {"file": upload(text.replace("154.59", "x"))}))
    client.post(url, {"file": upload(text)})
    assert TariffVersion.objects.get(state="draft").definition == shipped().definition


def test_a_revision_in_the_browser(page, log_in, manager, staff):
    problems = []
    page.on("pageerror", lambda error: problems.append(error))
    page.on(
        "console", lambda note: note.type == "error" and "favicon" not in str(note.location) and problems.append(note)
    )
    log_in(manager)
    page.goto(admin_url(shipped()))
    page.get_by_role("link", name="Copy to a new draft").click()
    page.get_by_label("In force from").fill(str(REVISED))
    page.get_by_role("button", name="Copy and edit").click()

    rows = page.locator("[data-section=tables] tbody")
    rows.nth(0).get_by_label("Base unit price").fill("160.25")
    rows.nth(1).get_by_label("Insert a row below").click()
    for label, value in {"Table": "N", "Up to": "3000", "Fixed basic": "15,000", "Base unit price": "150"}.items():
        rows.nth(2).get_by_label(label).fill(value)
    page.locator("[data-section=shortfalls] tbody").last.get_by_label("Remove the row").click()
    page.get_by_role("button", name="Save the draft").click()
    page.locator("[data-section=tables]").get_by_text("The tables overlap").wait_for()
    rows.nth(2).get_by_label("Move up").click()
    page.get_by_role("button", name="Save the draft").click()
    page.get_by_text("The draft is saved").wait_for()

    address = page.url
    log_in(second := staff("second", roles.TARIFF_MANAGER))
    page.goto(address)
    page.get_by_role("link", name="Publish", exact=True).click()
    page.get_by_text("+5.66").wait_for()
    page.get_by_role("button", name="Publish").click()
    page.get_by_text("The version is published").wait_for()

    version = TariffVersion.objects.get(effective_from=REVISED, published_by=second)
    assert [table.name for table in version.parsed.tables] == ["A", "N", "B", "C"]
    assert (version.parsed.tables[0].unit_price, len(version.parsed.shortfalls)) == (Decimal("160.25"), 1)
    assert problems == []
