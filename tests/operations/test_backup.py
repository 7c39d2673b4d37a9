"""Backups of the suite's database, restored by real commands. On PostgreSQL they go to SQLite and back."""

import gzip
import json
import os
import shutil
import sqlite3
import stat
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from urllib.parse import urlsplit

import pytest
from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.db import connection

from billing.models import Invoice
from contracts.models import Customer
from office.errors import Refused
from operations.backup import folder
from operations.backup.saving import back_up
from tests.contracts import making
from tests.operations.installation import Installation
from tests.operations.issued import issue

committing = pytest.mark.django_db(transaction=True)


def query(installation, sql):
    with closing(sqlite3.connect(installation.home / "kenshin.sqlite3")) as database, database:
        return database.execute(sql).fetchall()


def contents(backup):
    """Without what restoring itself writes: its audit entry and the roles' links. Databases order JSON differently."""

    def parsed(cell):
        return json.loads(cell) if isinstance(cell, str) and cell.startswith(("{", "[")) else cell

    tables = json.loads((backup / folder.MANIFEST).read_bytes())["tables"]
    found = {}
    for name in tables.keys() - {"auth_group_permissions"}:
        lines = gzip.decompress((backup / folder.table_file(name)).read_bytes()).splitlines()
        found[name] = [list(map(parsed, json.loads(line))) for line in lines if b" a backup" not in line]
    files = {name: (backup / folder.FILES / name).read_bytes() for name in folder.names_under(backup, folder.FILES)}
    return found, files, tables["contracts_customer"]["last_id"], (backup / "home" / "secret-key").read_text()


def rewrite(backup, name, content):
    """With a checksum to match, so that the fault shows only while restoring."""
    old = folder.digest(backup / name)
    (backup / name).write_bytes(content)
    sums = backup / folder.SUMS
    sums.write_text(sums.read_text().replace(f"{old}  {name}", f"{folder.digest(backup / name)}  {name}"))


@pytest.fixture
def new_postgresql(transactional_db, tmp_path):
    if connection.vendor != "postgresql":
        yield None
        return
    name = f"{connection.settings_dict['NAME']}_moved"
    installation = Installation(tmp_path / "moved")
    installation.environment["DATABASE_URL"] = urlsplit(os.environ["DATABASE_URL"])._replace(path=f"/{name}").geturl()
    with connection.cursor() as cursor:
        cursor.execute(f"DROP DATABASE IF EXISTS {name}")
        cursor.execute(f"CREATE DATABASE {name}")
        yield installation
        cursor.execute(f"DROP DATABASE {name}")


@committing
def test_a_working_office_is_restored_as_of_one_moment(office, uninitialised, new_postgresql, tmp_path, settings):
    issue(pdf=True)
    making.customer(name='𠮷田\t"見本"\\N\n\u2028')
    deleted = making.customer().pk
    Customer.objects.filter(pk=deleted).delete()
    first = tmp_path / "first"

    def work_meanwhile(done, _total):
        def work():
            with closing(connection):
                issue(pdf=True)

        if done == 1:
            with ThreadPoolExecutor(1) as pool:
                pool.submit(work).result()

    back_up(first, work_meanwhile)
    assert Invoice.objects.count() == 2
    assert stat.S_IMODE(first.stat().st_mode) == 0o700

    source = first
    for place in filter(None, (uninitialised, new_postgresql)):
        place.succeed("restore", source)
        assert "No difference in 1 invoices, their ledger and 1 PDFs." in place.succeed("verify")
        place.succeed("backup", source := tmp_path / f"of-{place.home.name}")
        rows, files, last_id, key = contents(source)
        assert (rows, files, key) == (*contents(first)[:2], settings.SECRET_KEY)
        assert last_id >= deleted


@pytest.fixture(scope="module")
def _early_backup(tmp_path_factory):
    """Of a database that many migrations have yet to reach."""
    early = Installation(tmp_path_factory.mktemp("early") / "home")
    early.succeed("migrate", "auth", "0002", "--skip-checks")
    query(
        early,
        "INSERT INTO auth_user VALUES (7, 'x', '2020-01-02 03:04:05', 0, 'old', '', '', '', 1, 1, current_timestamp)",
    )
    for name in ("files/invoices/a.pdf", "templates/mail/own.txt"):
        (early.home / name).parent.mkdir(parents=True)
        (early.home / name).write_text(name)
    early.succeed("backup", early.home.parent / "backup")
    return early.home.parent / "backup"


@pytest.fixture
def early_backup(_early_backup, tmp_path):
    return shutil.copytree(_early_backup, tmp_path / "backup")


def test_an_earlier_version_is_upgraded_even_after_a_killed_try(early_backup, uninitialised):
    home = uninitialised.home
    (home / "files" / "invoices").mkdir(parents=True)
    (home / "files" / "invoices" / "a.pdf").write_text("fil")
    assert "already holds files" in uninitialised.run("restore", early_backup).stderr
    assert (home / "files" / "invoices" / "a.pdf").read_text() == "fil"

    (home / "restoring").write_text(folder.digest(early_backup / folder.SUMS))
    uninitialised.succeed("restore", early_backup)
    assert query(uninitialised, "SELECT id, username, last_login FROM auth_user") == [(7, "old", "2020-01-02 03:04:05")]
    assert query(uninitialised, "SELECT count(*) FROM tariffs_tariffversion") == [(5,)]
    for name in ("files/invoices/a.pdf", "templates/mail/own.txt"):
        assert (home / name).read_text() == name
    assert stat.S_IMODE((home / "secret-key").stat().st_mode) == 0o600
    assert not (home / "restoring").exists()

    assert "The database is not empty" in uninitialised.run("restore", early_backup).stderr


def test_a_restore_that_fails_leaves_nothing(early_backup, uninitialised, new_postgresql):
    manifest = json.loads((early_backup / folder.MANIFEST).read_bytes())
    manifest["tables"]["auth_user_groups"]["rows"] = 1
    rewrite(early_backup, folder.MANIFEST, json.dumps(manifest).encode())
    rewrite(early_backup, folder.table_file("auth_user_groups"), gzip.compress(b"[1,7,99]\n"))
    place = new_postgresql or uninitialised

    result = place.run("restore", early_backup)

    assert result.returncode == 1
    assert "foreign key" in result.stderr
    assert "Traceback" not in result.stderr
    assert [path for path in place.home.rglob("*.*") if path.suffix in (".pdf", ".txt")] == []
    assert "nothing to back up" in place.run("backup", place.home / "copy").stderr
    assert list(place.home.glob("copy*")) == []


def test_a_newer_version_is_refused(early_backup, uninitialised):
    manifest = json.loads((early_backup / folder.MANIFEST).read_bytes())
    manifest["migrations"].append(["billing", "9999_future"])
    rewrite(early_backup, folder.MANIFEST, json.dumps(manifest).encode())
    assert "does not know the migration billing.9999_future" in uninitialised.run("restore", early_backup).stderr


def test_any_damage_is_found(early_backup):
    assert folder.checked_manifest(early_backup)["database"] == "sqlite"
    for name in list(folder.names_under(early_backup, "")):
        whole = (early_backup / name).read_bytes()
        (early_backup / name).write_bytes(whole[:-1])
        with pytest.raises(Refused, match=f"{name} is missing or was altered"):
            folder.checked_manifest(early_backup)
        (early_backup / name).write_bytes(whole)
    lines = (early_backup / folder.SUMS).read_text().splitlines(keepends=True)
    for kept in (lines[1:], lines[:-1], [], [f"{'0' * 64}  ../outside\n", *lines[1:]]):
        (early_backup / folder.SUMS).write_text("".join(kept))
        with pytest.raises(Refused, match="SHA256SUMS is missing or was altered"):
            folder.checked_manifest(early_backup)
    with pytest.raises(Refused, match="is not a Kenshin backup"):
        folder.checked_manifest(early_backup.parent)


def test_a_backup_overwrites_nothing_and_does_not_copy_itself(office, tmp_path):
    default_storage.save("a.pdf", ContentFile(b"a"))
    with pytest.raises(Refused, match="already exists"):
        back_up(tmp_path)
    with pytest.raises(Refused, match="inside a folder that is backed up"):
        back_up(tmp_path / "files" / "backup")
