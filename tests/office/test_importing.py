from decimal import Decimal
from pathlib import Path

import pytest
from django.contrib.auth.models import Permission
from django.core.files.storage import default_storage
from django.core.management import CommandError, call_command

from office import roles
from office.admin.blocks import admin_url
from office.files import file_limits
from office.imports.loading import Report, load
from office.models import AuditEntry
from operations.imports import KINDS, Kind
from tariffs.imports import SupplierResource
from tariffs.models import Adjustment, Subsidy, Supplier
from tests.pages import fields_of, text_of, upload

URL = "/admin/tariffs/subsidy/import_subsidies/"
FILE = "month,yen_per_m3,memo\n2026-02,17.5,a\n2026-03,8,b\n"


@pytest.fixture
def preview(client, clerk):
    client.force_login(clerk)
    return lambda content=FILE: client.post(URL, {"file": upload(content, "値引.csv")})


def test_a_preview_shows_old_values_and_saves_nothing(preview):
    Subsidy.objects.create(month="2026-02", yen_per_m3=10)
    text = text_of(preview())
    assert "New 1 Changed 1 Unchanged 0" in text
    assert " 10 → 17.5" in text
    assert " yen_per_m3 " in text
    assert "ignored memo" in text
    assert Subsidy.objects.get().yen_per_m3 == 10


def test_confirming_saves_the_previewed_file_once(client, clerk, preview):
    form = fields_of(preview())
    response = client.post(URL, form | {"file": upload("month,yen_per_m3\n2020-01,1\n")}, follow=True)
    assert "Imported 値引.csv: 2 new" in text_of(response)
    assert [each.yen_per_m3 for each in Subsidy.objects.all()] == [8, Decimal("17.5")]
    assert AuditEntry.objects.get(action="Imported a file").actor == clerk
    assert "already confirmed" in text_of(client.post(URL, form, follow=True))
    assert default_storage.listdir("uploads")[1] == []


def test_a_preview_belongs_to_its_user_and_its_kind(client, staff, preview):
    form = fields_of(preview())
    assert "expired" in text_of(client.post(admin_url(Adjustment, "import_adjustments"), form, follow=True))
    client.force_login(staff("other", roles.CLERK))
    assert "expired" in text_of(client.post(URL, form, follow=True))
    assert not Subsidy.objects.exists()


def test_a_kept_file_that_was_altered_is_refused(client, preview):
    form = fields_of(preview())
    with default_storage.open(f"uploads/{default_storage.listdir('uploads')[1][0]}", "w") as file:
        file.write(FILE.replace("17.5", "27.5"))
    assert "expired" in text_of(client.post(URL, form, follow=True))
    assert not Subsidy.objects.exists()


def test_data_that_changed_after_the_preview_is_previewed_again(client, preview):
    form = fields_of(preview())
    Subsidy.objects.create(month="2026-02", yen_per_m3=10)
    again = client.post(URL, form)
    assert "changed after your preview" in text_of(again)
    assert Subsidy.objects.get().yen_per_m3 == 10
    client.post(URL, fields_of(again))
    assert Subsidy.objects.count() == 2


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("month,yen_per_m3\n2026-02,1\n2026-03,<b>x\n", "3 yen_per_m3 (値引単価) “<b>x” is not a number"),
        ("month\n2026-02\n", "required columns are missing"),
        ("", "file is empty"),
        (b"\x00\x01\xff\xfe", "値引.csv cannot be imported"),
    ],
)
def test_a_bad_file_cannot_be_confirmed(preview, content, expected):
    response = preview(content)
    assert expected in text_of(response)
    assert "ticket" not in fields_of(response)


def test_a_preview_hides_a_stored_account_from_whoever_may_not_see_it(manager):
    Supplier.objects.update(account_no="7654321")
    content = (Path(__file__).parent.parent / "samples" / "suppliers.csv").read_bytes()
    for actor, shown in ((manager, False), (None, True)):
        report = load(SupplierResource, content, name="s.csv", actor=actor, dry_run=True)
        assert (report.updated, "7654321" in str(report.preview)) == (3, shown)


def test_too_large_a_file_is_refused(preview, monkeypatch):
    monkeypatch.setattr(file_limits, "MEGABYTES", 0)
    assert "larger than" in text_of(preview())


def test_the_template_opens_in_excel_and_loads_back(client, preview):
    template = client.get(admin_url(Subsidy, "template_subsidies")).content
    assert template == "\ufeff検針分,値引単価,国の使用分,系列\r\n".encode()
    text = text_of(preview(template + b"2026-01,99\r\n"))
    assert "New 1" in text
    assert "above 30 yen" in text


def test_importing_needs_every_permission_of_the_resource(client, staff):
    user = staff("adder")
    client.force_login(user)
    statuses = []
    for codename in ("add_subsidy", "change_subsidy"):
        user.user_permissions.add(Permission.objects.get(codename=codename))
        statuses.append(client.get(URL).status_code)
    assert statuses == [403, 200]


@pytest.fixture
def file(office, tmp_path, monkeypatch):
    monkeypatch.setenv("LC_ALL", "C.UTF-8")
    (path := tmp_path / "subsidies.csv").write_text(FILE)
    return path


def test_the_command_loads_once_and_warns_on_standard_error(file, capsys):
    for options in (["--dry-run"], [], []):
        call_command("load", "subsidies", file, *options)
    output = capsys.readouterr()
    assert output.out.splitlines() == [
        "Dry run, nothing saved: 2 new, 0 changed, 0 unchanged.",
        "2 new, 0 changed, 0 unchanged.",
        "0 new, 0 changed, 2 unchanged.",
    ]
    assert "ignored: memo" in output.err


def test_the_command_names_row_and_column_and_saves_nothing(file):
    file.write_text(FILE + "2026-13,1,c\n")
    with pytest.raises(CommandError, match=r"row 4, column month \(検針分\)"):
        call_command("load", "subsidies", file)
    assert not Subsidy.objects.exists()


def test_the_command_names_a_file_that_it_cannot_read(file):
    with pytest.raises(CommandError, match=r"Cannot read .*absent\.csv"):
        call_command("load", "subsidies", file.with_name("absent.csv"))


def test_a_kind_need_not_be_a_table(file, monkeypatch, capsys):
    lines = Kind("lines", lambda content, *, name, actor, dry_run: Report(new=content.count(b"\n")))
    monkeypatch.setattr("operations.management.commands.load.KINDS", (*KINDS, lines))
    call_command("load", "lines", file)
    assert capsys.readouterr().out.startswith("3 new")
