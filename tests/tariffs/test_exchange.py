import pytest

from office.errors import Refused
from tariffs import yaml_text
from tariffs.exchange import export_version, import_version
from tariffs.files import SHIPPED, shipped_versions
from tariffs.models import Tariff, TariffVersion
from tests.tariffs.drafts import make_draft, shipped

TEXT = (SHIPPED / "versions" / "yugawara-commercial.yaml").read_text("utf-8")


@pytest.mark.parametrize("file", shipped_versions(), ids=lambda file: file.tariff)
def test_what_is_written_reads_back_to_the_digit(file):
    assert yaml_text.read(yaml_text.write(file)).model_dump_json() == file.model_dump_json()


def test_a_blank_in_place_of_a_default_and_text_like_null_survive(office):
    draft = make_draft(proration={"clause": "", "closing_clause": "null"}, price="123456789012.000001")
    assert yaml_text.read(export_version(draft)).definition == draft.parsed


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("154.59", "abc", "Line 10, definition › tables › 1 › unit_price: Enter a number"),
        ("154.59", ".nan", "Enter a number"),
        ("154.59", "-1", "at least 0"),
        ("154.59", "1.1234567", "at most 6 decimal places"),
        ("11000.00", "11,000", "000: This name is not known"),
        ("up_to: 5000", "up_to: 900", "Line 9, definition › tables: The tables overlap"),
        ("early_days: 20, ", "", "early_days: A value is needed"),
        ("kind: annual_volume", "kind: yearly", "must be one of"),
        ("2019-10-01", "2019-02-30", "not in the calendar"),
        ("tax_rate: 0.10", "tax_rate: 0.10\n  tax_rate: 0.08", "Line 9: “tax_rate” is listed twice"),
        ("154.59", "&a 154.59", "Line 10: Anchors"),
        ("154.59", "*a", "Line 10: Anchors"),
        ("154.59", "!!float 154.59", "Line 10: Anchors"),
        pytest.param("154.59", "[" * 5000, "nested too deeply", id="deep"),
        pytest.param("154.59", "1" * 300_000, "too large", id="large"),
        ("154.59", '"\\0"', "control characters"),
        ("154.59", '"\\UFFFFFFFF"', "does not allow"),
        ("154.59", "\0", "does not allow"),
        ("  tables:", "\ttables:", "Line 9: This is not valid YAML"),
        ("definition:", "---\ndefinition:", "not valid YAML"),
        pytest.param(TEXT, "a,b\n1,2\n", "not a tariff file", id="csv"),
    ],
)
def test_a_fault_is_named_with_its_line(old, new, expected):
    with pytest.raises(yaml_text.BadFile) as refusal:
        yaml_text.read(TEXT.replace(old, new, 1))
    assert expected in str(refusal.value)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "cp932", "utf-16"])
def test_importing_an_export_changes_nothing(manager, encoding):
    content = export_version(shipped()).replace("\n", "\r\n").encode(encoding)
    assert import_version(content, actor=manager) == (shipped(), False)


def test_a_new_code_makes_a_tariff_with_a_draft(manager):
    version, _changed = import_version(TEXT.replace("yugawara-commercial", "new-plan").encode(), actor=manager)
    assert (version.tariff.code, version.state, version.entered_by) == ("new-plan", "draft", manager)


def test_a_draft_is_replaced_only_on_request(manager):
    draft = make_draft()
    content = export_version(draft).replace("160.00", "161.00").encode()
    with pytest.raises(Refused, match="already a draft"):
        import_version(content, actor=manager)
    import_version(content, actor=manager, replace=True)
    assert TariffVersion.objects.get(pk=draft.pk).parsed.tables[0].unit_price == 161


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("154.59", "154.60", "is published"),
        ("supplier: yugawara", "supplier: tosai", "another supplier"),
        ("supplier: yugawara", "supplier: nobody", "hngas, tosai, yugawara"),
        ("yugawara-commercial", "New Plan", "small letters"),
    ],
)
def test_a_file_that_does_not_fit_the_office_is_refused(manager, old, new, expected):
    with pytest.raises(Refused, match=expected):
        import_version(TEXT.replace(old, new).encode(), actor=manager, replace=True)
    assert Tariff.objects.count() == TariffVersion.objects.count() == len(shipped_versions())
