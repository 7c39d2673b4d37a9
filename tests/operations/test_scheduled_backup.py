"""Nightly backups, which are encrypted and share their PDFs, and what the dashboard says of them."""

import errno
import fcntl
import io
import json
import shutil
import stat
from datetime import datetime, timedelta

import pytest
import time_machine
from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.core.management import CommandError, call_command
from pyrage.x25519 import Identity

from config.celery import app
from office.errors import Refused
from office.models import AuditEntry
from operations import tasks
from operations.backup import encryption, folder, outcome, saving, series
from tests.operations.issued import issue
from tests.operations.test_backup import query, rewrite
from tests.pages import text_of

HOUR, DAY = timedelta(hours=1), timedelta(days=1)


@pytest.fixture
def clock():
    with time_machine.travel(datetime.fromisoformat("2026-02-02T02:00+09:00"), tick=False) as traveller:
        yield traveller


@pytest.fixture
def backups(db, tmp_path, settings, clock):
    (tmp_path / "backups").mkdir()
    settings.KENSHIN_BACKUP_FOLDER = str(tmp_path / "backups")
    return tmp_path / "backups"


@pytest.fixture
def key(tmp_path, settings):
    call_command("backup_key", tmp_path / "key", stdout=(said := io.StringIO()), stderr=io.StringIO())
    setattr(settings, *said.getvalue().strip().split("="))
    return tmp_path / "key"


@pytest.fixture
def no_tables(monkeypatch):
    """They take nearly all of a small backup's time."""

    def none(writer, on_progress):
        return {"made": datetime.now().astimezone().isoformat(), "tables": {}}

    monkeypatch.setattr(saving, "_save_tables", none)
    monkeypatch.setattr(outcome, "migrations_pending", lambda: False)
    monkeypatch.setattr(saving.os, "sync", lambda: None)


def made(backups):
    return sorted(backups.glob("2*"))


@pytest.mark.same_on_both
def test_a_nightly_encrypted_backup_that_shares_its_pdfs_restores(office, backups, key, clock, uninitialised, settings):
    nightly = app.tasks[app.conf.beat_schedule["back-up"]["task"]]
    issue(pdf=True)
    nightly()
    issue(pdf=True)
    clock.shift(23 * HOUR)
    nightly()
    clock.shift(HOUR)
    nightly()

    first, second = made(backups)
    assert sorted(path.stat().st_nlink for path in second.rglob("*.pdf.age")) == [1, 2]
    files = {path.name: path.read_bytes() for path in second.rglob("*") if path.is_file()}
    plain = {name for name, content in files.items() if not content.startswith(b"age-encryption.org/v1")}
    assert plain == {folder.MANIFEST, folder.SUMS}
    assert AuditEntry.objects.filter(action="Made a backup").count() == 2
    shutil.rmtree(first)

    encryption.make_key(other := key.with_name("other"))
    assert "is the wrong key" in uninitialised.run("restore", second, "--key", other).stderr
    assert query(uninitialised, "SELECT name FROM sqlite_master") == []
    assert not (uninitialised.home / "files").exists()
    uninitialised.succeed("restore", second, "--key", key)
    assert "No difference in 2 invoices, their ledger and 2 PDFs." in uninitialised.succeed("verify")
    assert (uninitialised.home / "secret-key").read_text() == settings.SECRET_KEY


@pytest.mark.same_on_both
def test_a_missing_key_or_part_is_named(office, backups, key, no_tables, settings):
    default_storage.save("a.pdf", ContentFile(b"a" * 100_000))
    backup, _manifest = series.add_backup(backups)
    assert stat.S_IMODE(key.stat().st_mode) == 0o600
    with pytest.raises(CommandError, match="already exists"):
        call_command("backup_key", key)
    for given, cause in (
        (None, f"encrypted.*{settings.KENSHIN_BACKUP_PUBLIC_KEY}"),
        (backups / "gone", "Cannot read"),
        (backup / "files/a.pdf.age", "not a file with a private key"),
    ):
        with pytest.raises(Refused, match=cause):
            folder.Reader(backup, given)
    call_command("restore", backup, "--check", stdout=(said := io.StringIO()))
    assert "Add --key" in said.getvalue()

    whole = (backup / "files/a.pdf.age").read_bytes()
    for altered in (whole[:-1], whole[:60], whole[:-1] + bytes([whole[-1] ^ 1])):
        rewrite(backup, "files/a.pdf.age", altered)
        with pytest.raises(CommandError, match=r"files/a\.pdf\.age is missing or was altered"):
            call_command("restore", backup, "--check", "--key", key)
    (backup / "files/a.pdf.age").unlink()
    with pytest.raises(Refused, match=r"files/a\.pdf\.age is missing"):
        folder.Reader(backup, key)


@pytest.mark.same_on_both
def test_only_a_sound_copy_of_the_same_pdf_under_the_same_key_is_shared(
    office, backups, key, clock, no_tables, settings
):
    contents = {name: name.encode() for name in ("z.pdf", "a/z.pdf", "a/b/1.pdf", "a-b/1.pdf", "a-b/2.pdf")}
    for name, content in contents.items():
        default_storage.save(name, ContentFile(content))

    def next_one():
        clock.shift(DAY)
        call_command("backup", backups, "--dated", stdout=io.StringIO())
        backup = folder.Reader(made(backups)[-1], key)
        for name, content in contents.items():
            with backup.open(f"files/{name}") as file:
                assert file.read() == content
        return backup.manifest["pdfs"]["copied"]

    assert [next_one(), next_one()] == [5, 0]
    # One is made anew under its old name, one is gone, and one rots on the backup's disk.
    for name in ("z.pdf", "a/z.pdf"):
        default_storage.delete(name)
        del contents[name]
    contents["z.pdf"] = b"Z.pdf"
    default_storage.save("z.pdf", ContentFile(b"Z.pdf"))
    shutil.copystat(rotten := made(backups)[-1] / "files/a-b/1.pdf.age", key)
    rotten.write_bytes(b"rot")
    shutil.copystat(key, rotten)
    assert next_one() == 2

    key.write_text(str(new := Identity.generate()))
    settings.KENSHIN_BACKUP_PUBLIC_KEY = str(new.to_public())
    assert next_one() == 4
    settings.KENSHIN_BACKUP_PUBLIC_KEY = ""
    assert [next_one(), next_one()] == [4, 0]
    assert json.loads((made(backups)[-1] / folder.MANIFEST).read_bytes())["format"] == 1


def test_a_full_disk_is_not_passed_over():
    class Full(io.BytesIO):
        def write(self, content):
            raise OSError(errno.ENOSPC, "No space left on device")

    with pytest.raises(OSError, match="No space left"):
        encryption.encrypt(io.BytesIO(b"short"), Full(), Identity.generate().to_public())


def test_the_dashboard_says_how_backups_are_going(
    office, backups, clock, no_tables, admin_client, clerk, client, settings
):
    def dashboard(viewer=admin_client):
        return text_of(viewer.get("/admin/"))

    settings.KENSHIN_BACKUP_FOLDER = ""
    tasks.back_up()
    assert "backup" not in dashboard()
    settings.KENSHIN_BACKUP_FOLDER = str(backups)
    assert "No backup has succeeded yet" in dashboard()
    tasks.back_up()
    assert "Last good backup" in (good := dashboard())
    assert "no recent backup" not in good
    clock.shift(2 * DAY)
    assert "There is no recent backup" in dashboard()

    unmounted = backups.rename(backups.with_name("unmounted"))
    with pytest.raises(Refused):
        tasks.back_up()
    client.force_login(clerk)
    for viewer, told in ((admin_client, f"{backups} does not exist"), (client, "Tell your administrator")):
        page = dashboard(viewer)
        assert [words for words in ("The latest backup failed", "Last good backup", told) if words not in page] == []
    unmounted.rename(backups)
    (backups / "2026-02-03T020000.killed.partial").mkdir()
    clock.shift(HOUR)
    tasks.back_up()
    assert [path.name for path in made(backups)] == ["2026-02-02T020000", "2026-02-04T030000"]
    with pytest.raises(CommandError, match="already exists"):
        call_command("backup", backups)
    assert "The latest backup failed" in dashboard()
    clock.shift(HOUR)
    tasks.back_up()
    assert "backup failed" not in dashboard()

    clock.shift(DAY)
    with (backups / ".lock").open() as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        outcome.started()
        tasks.back_up()
    clock.shift(7 * HOUR)
    assert (len(made(backups)), "has not finished" in dashboard()) == (3, True)
