"""Entering other suppliers' plans in the form."""

from datetime import date

import pytest
from django.http import QueryDict
from playwright.sync_api import expect

from office import roles
from office.admin.blocks import admin_url
from tariffs.admin.version_form import VersionForm
from tariffs.engine.definition import Definition
from tariffs.files import example_versions
from tariffs.models import Tariff, TariffVersion
from tariffs.outline import differences
from tariffs.publishing import publish, save_draft
from tests.pages import fields_of, text_of
from tests.tariffs.drafts import REVISED, shipped

PLAIN = {"tax_rate": "0.1", "tables": [{"basic": 1000, "unit_price": 200}], "payment": {"early_days": 30}}
FEE = {"code": "fee", "name": "見本料金", "kind": "fixed", "effect": "add", "price": 500}
TENTH_OFF = {"code": "off", "name": "見本割引", "kind": "percent", "effect": "deduct", "percent": 10}
JUNE = {"end": "2026-06-15", "usage": 10, "adjustment": 0}
# Every entry of a line that the examples leave unused.
RARE = {
    "tables": [
        {"name": "表 A, 家庭用", "basic": 1000, "unit_price": 200},
        {"line": "wheeling", "up_to": "20.5", "basic": 345, "unit_price": "62.5"},
        {"line": "wheeling", "basic": 0, "unit_price": 45},
    ],
    "lines": [
        FEE | {"kind": "per_unit", "per": "meters", "prorated": True, "months": [12, 1], "rows": ["表 A, 家庭用"]},
        {"code": "wheeling", "name": "託送料金相当額", "kind": "table", "effect": "show", "blocks": True},
        TENTH_OFF | {"of": ["fee", "basic"], "cap": 0, "cap_with": ["fee"], "first_months": 3, "after_tax": True},
    ],
    "pricing": {"before_tax": True, "subsidy": "after"},
    "fallback": {"months": [7], "tariff": "other"},
}


def plan(**changes):
    return Definition.model_validate(PLAIN | changes)


def new_tariff(code="sample", **more):
    return Tariff.objects.create(supplier=shipped().tariff.supplier, code=code, name=f"見本 {code}", **more)


@pytest.fixture
def client(client, manager):
    client.force_login(manager)
    return client


@pytest.fixture
def tariff(office):
    return new_tariff()


def draft_of(tariff, day=REVISED, **changes):
    return save_draft(tariff, day, plan(**changes), actor=None)


def sample(client, draft, **typed):
    url = admin_url(draft, "edit")
    typed = {f"examples-sample-{name}" if "-" not in name else name: value for name, value in typed.items()}
    return text_of(client.post(url, fields_of(client.get(url)) | typed | {"sample": "1"}))


def test_every_example_passes_through_the_form_unchanged(client, tariff):
    for year, definition in enumerate([plan(**RARE), *(file.definition for file in example_versions())], 2030):
        draft = save_draft(tariff, date(year, 4, 1), definition, actor=None)
        data = QueryDict(mutable=True)
        for name, values in fields_of(client.get(admin_url(draft, "edit"))).items():
            data.setlist(name, values)
        form = VersionForm(data)
        assert form.is_valid()
        assert form.cleaned_data["definition"].model_dump(mode="json") == draft.definition


def test_an_example_gives_its_shape_with_a_warning_but_not_its_worked_examples(client, tariff):
    assert "電気セット割引のある料金 Options / A percentage" in text_of(client.get(admin_url(tariff, "examples")))
    url = admin_url(tariff, "new_version", example="kanden-nattoku-2025-04-01")
    page = client.get(url)
    assert "not this supplier's" in text_of(page)
    saved = client.post(url, fields_of(page) | {"effective_from": REVISED}, follow=True)
    assert "have the prices of the example “電気セット割引のある料金”" in text_of(saved)
    definition = tariff.versions.get().parsed
    assert (definition.lines[0].of, definition.examples) == (("basic", "volume"), ())
    assert "no such example" in text_of(client.get(admin_url(tariff, "new_version", example="x"), follow=True))


def test_a_new_version_and_a_copy_take_the_subsidy_inside_the_unit_price(client, tariff):
    assert fields_of(client.get(admin_url(tariff, "new_version")))["pricing-0-subsidy"] == ["in_unit_price"]
    url = admin_url(shipped(), "copy")
    assert "The copy takes it off the unit price" in text_of(client.get(url))
    client.post(url, {"tariff": shipped().tariff_id, "effective_from": REVISED})
    (change,) = differences(shipped().parsed, TariffVersion.objects.get(state="draft").parsed)
    assert (change.old, change.new) == ("after", "in_unit_price")


def test_a_copy_keeps_a_stated_rule_and_leaves_another_tariffs_examples(client, tariff):
    draft, other = draft_of(tariff, pricing={"subsidy": "none"}, examples=[JUNE | {"early": 3000}]), new_tariff("b")
    client.post(admin_url(draft, "copy"), {"tariff": other.pk, "effective_from": REVISED})
    assert other.versions.get().parsed == plan(pricing={"subsidy": "none"})


def test_the_page_says_that_the_subsidy_comes_off_the_bill_only_where_it_matters(client, tariff):
    discount = {"bill_discount": {"percent": 3, "rounding": "cut"}}
    cases = [{}, discount, {"pricing": {"before_tax": True}}, discount | {"pricing": {"subsidy": "in_unit_price"}}]
    versions = [publish(draft_of(tariff, date(2030 + n, 4, 1), **each), actor=None) for n, each in enumerate(cases)]
    said = ["The subsidy comes off the bill" in text_of(client.get(admin_url(each))) for each in versions]
    assert said == [False, True, True, False]


def test_the_sample_bill_follows_the_form_and_stores_nothing(client, tariff):
    draft = draft_of(tariff, lines=[TENTH_OFF])
    # (1,000 + 10 × (210 + 5 − 15)) × 90%
    text = sample(client, draft, usage="１０", adjustment="5", subsidy="15", **{"tables-0-unit_price": "210"})
    assert "見本割引 -300.00 Early price ¥2,700" in text
    assert "3,000 yen × 10%" in text
    assert "0001" not in text
    assert tariff.versions.get().definition == draft.definition


@pytest.mark.parametrize(
    ("typed", "expected"),
    [
        ({"tables-0-basic": ""}, "Rate tables 1 › Fixed basic charge (yen): This field is required."),
        ({"lines-0-options": "gone"}, "Further lines › Line “fee” names “gone”, which is no option."),
        ({"lines-0-kind": "per_unit", "lines-0-per": "capacity"}, "contract capacity"),
        ({"usage": "10.5"}, "The tariff reads whole m³"),
        ({"usage": "-1"}, "Usage (m³): A volume is from 0"),
        ({"adjustment": "1", "adjustment_before_tax": "1"}, "not both"),
        # The price that was typed before the kind changed is hidden, so it must not count: 7,000 + 10%.
        ({"lines-0-kind": "percent", "lines-0-percent": "10", "lines-0-price": "x"}, "Early price ¥7,700"),
    ],
)
def test_the_sample_bill_of_a_half_filled_form(client, tariff, typed, expected):
    assert expected in sample(client, draft_of(tariff, lines=[FEE]), **typed)


def test_the_sample_bill_is_for_the_first_district_until_another_is_given(client, tariff):
    tables = [{"district": "east", "basic": 100, "unit_price": 0}, {"district": "west", "basic": 200, "unit_price": 0}]
    draft = draft_of(tariff, districts=[{"code": code, "name": code} for code in ("east", "west")], tables=tables)
    assert "District: east Item Yen Basic charge 100" in sample(client, draft)
    assert "Early price ¥200" in sample(client, draft, district="west")


def test_only_those_who_may_draft_get_a_sample_bill(client, tariff, staff):
    client.force_login(staff("auditor", roles.AUDITOR))
    assert client.post(admin_url(tariff, "new_version"), {"sample": "1"}).status_code == 403


def test_the_page_shows_lines_by_name_and_how_each_worked_example_comes_out(client, tariff):
    examples = [JUNE | {"early": 3500}, JUNE | {"early": 3501}, JUNE | {"early": 1, "options": ["gone"]}]
    lines = [FEE, TENTH_OFF | {"of": ["basic", "fee"], "options": ["debit"]}]
    text = text_of(client.get(admin_url(draft_of(tariff, lines=lines, examples=examples))))
    for expected in ("¥3,500 ¥3,500 Matches", "¥3,501 ¥3,500 Differs", "Cannot be priced The tariff has no option"):
        assert expected in text
    assert "Basic charge, 見本料金" in text
    assert "Paid by direct debit" in text
    assert "0.1 m³" not in text


def test_differences_show_a_moved_line_and_only_what_a_new_one_uses():
    (moved,) = differences(plan(lines=[FEE, TENTH_OFF]), plan(lines=[TENTH_OFF, FEE]))
    assert (moved.old, moved.new) == (("fee", "off"), ("off", "fee"))
    added = differences(plan(lines=[TENTH_OFF]), plan(lines=[TENTH_OFF, FEE]))
    assert [each.new for each in added] == ["fixed", "fee", "見本料金", "add", 500]


def fill(row, values):
    for label, value in values.items():
        row.get_by_label(label).first.fill(value)


def test_a_plan_with_blocks_and_an_option_in_the_browser(page, log_in, manager, staff, tariff):
    problems = []
    page.on("pageerror", lambda error: problems.append(error))
    page.on(
        "console", lambda note: note.type == "error" and "favicon" not in str(note.location) and problems.append(note)
    )

    def add(section):
        page.locator(f"[data-section={section}]").get_by_role("button", name="Add a row").click()
        return page.locator(f"[data-section={section}] .k-row").last

    log_in(manager)
    page.goto(admin_url(tariff, "new_version"))
    beside, early = page.locator(".k-sample"), page.locator(".k-sample tfoot")
    expect(beside).to_contain_text("Rate tables 1 › Fixed basic charge (yen): This field is required.")
    fill(page, {"In force from": str(REVISED), "Days of the early period": "30"})
    fill(page.locator("[data-section=tables]"), {"Up to": "10", "Fixed basic": "1,000", "Base unit price": "300"})
    fill(add("tables"), {"Fixed basic": "0", "Base unit price": "200"})
    expect(early).to_contain_text("¥6,000")
    pricing = page.locator("[data-section=pricing]")
    expect(pricing.get_by_label("Each block of usage")).to_be_hidden()
    pricing.get_by_text("Tenths of a m³, blocks").click()
    pricing.get_by_label("Each block of usage").check()
    expect(early).to_contain_text("¥8,000")  # 1,000 + 10 × 300 + 20 × 200

    fill(add("options"), {"Code": "dryer", "Name": "乾燥機割引"})
    line = add("lines")
    line.get_by_label("Kind").select_option("percent")
    expect(line.get_by_label("Amount or price")).to_be_hidden()
    line.get_by_label("Effect").select_option("deduct")
    fill(line, {"Code": "dryer", "Name on the invoice": "乾燥機の割引", "Percentage": "5"})
    line.get_by_role("group", name="Only with all these options").get_by_label("乾燥機割引").check()
    beside.get_by_label("乾燥機割引").check()
    expect(early).to_contain_text("¥7,600")
    expect(beside).to_contain_text("8,000 yen × 5%")

    line = add("lines")
    line.get_by_label("Kind").select_option("fixed")
    line.get_by_label("Effect").select_option("add")
    fill(line, {"Code": "equipment", "Name on the invoice": "設備料金", "Amount or price": "600"})
    expect(early).to_contain_text("¥8,200")
    line.get_by_label("Move up").click()
    expect(early).to_contain_text("¥8,170")  # now the 5% is of the equipment charge too

    example = add("examples")
    fill(example, {"Reading day": "2090-06-15", "Usage": "30", "Early price": "8,171", "tax included": "0"})
    example.get_by_label("乾燥機割引").check()
    expect(beside).to_contain_text("Differs")
    page.get_by_role("button", name="Save the draft").click()
    page.get_by_text("The draft is saved").wait_for()
    draft = tariff.versions.get()
    log_in(second := staff("second", roles.TARIFF_MANAGER))
    page.goto(admin_url(draft, "publish"))
    expect(page.get_by_text("Worked example 1 comes to 8,170 yen, not 8,171 yen.")).to_be_visible()
    expect(page.get_by_role("button", name="Publish")).to_have_count(0)

    log_in(manager)
    page.goto(admin_url(draft, "edit"))
    fill(page.locator("[data-section=examples]"), {"Early price": "8170"})
    expect(beside).to_contain_text("Matches")
    page.get_by_role("button", name="Save the draft").click()
    page.get_by_text("The draft is saved").wait_for()
    log_in(second)
    page.goto(admin_url(draft, "publish"))
    page.get_by_role("button", name="Publish").click()
    page.get_by_text("The version is published").wait_for()

    definition = tariff.versions.get(published_by=second).parsed
    assert [(line.code, line.options) for line in definition.lines] == [("equipment", ()), ("dryer", ("dryer",))]
    assert (definition.pricing.blocks, definition.pricing.subsidy) == (True, "in_unit_price")
    assert problems == []
