import os
import shutil
import tempfile
from pathlib import Path
from typing import Any

from django.conf import settings
from django.core.files.storage import FileSystemStorage, default_storage
from django.db import connection
from django.utils import timezone
from django.utils.translation import gettext as _

from office.commands import OnProgress
from office.db.snapshots import snapshot
from office.errors import Refused
from office.files.storage import retrying_storage, stored_names
from operations.backup import encryption, folder, rows, schema
from operations.backup.earlier import NewPdfCopier
from operations.health import PROBES

# Not backed up: sessions would let a reader of the backup sign in, and old heartbeats and outcomes would mislead.
SKIPPED_TABLES = ("django_session", "config_heartbeat", "office_backupstate")
SKIPPED_FILES = ("uploads/", "printing/", f"{PROBES}/")
HOME_FOLDERS = ("templates/", "mail/")


def back_up(
    target: Path, on_progress: OnProgress = lambda done, total: None, *, earlier: Path | None = None
) -> dict[str, Any]:
    """The folder gets its name only when it is complete. Returns the manifest.

    It shares its unchanged PDFs with the `earlier` backup.
    """
    target, key = target.resolve(), encryption.public_key()
    if target.exists():
        raise Refused(_("%(path)s already exists. Name a new folder.") % {"path": target})
    copied = [getattr(default_storage, "location", ""), *(settings.KENSHIN_HOME / name for name in HOME_FOLDERS)]
    if any(place and target.is_relative_to(Path(place).resolve()) for place in copied):
        raise Refused(_("%(path)s is inside a folder that is backed up.") % {"path": target})
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = Path(tempfile.mkdtemp(prefix=f"{target.name}.", suffix=".partial", dir=target.parent))
    try:
        with (draft / folder.SUMS).open("w", encoding="utf-8") as sums:
            writer = folder.Writer(draft, sums, key)
            manifest = _save_tables(writer, on_progress)
            # Files are stored before their records commit, so every file that the saved rows refer to exists by now.
            pdfs = NewPdfCopier(writer, earlier)
            _save_files(writer, pdfs)
            manifest["pdfs"] = {"copied": pdfs.copied, "linked": pdfs.linked}
            writer.finish(manifest)
        os.sync()
        draft.rename(target)
    finally:
        shutil.rmtree(draft, ignore_errors=True)
    return manifest


def _save_tables(writer: folder.Writer, on_progress: OnProgress) -> dict[str, Any]:
    tables: dict[str, Any] = {}
    with snapshot():
        made = timezone.localtime().isoformat(timespec="seconds")
        migrations, models = schema.present()
        names = sorted(set(models).difference(SKIPPED_TABLES))
        for name in names:
            model = models[name]
            with writer.open(folder.table_file(name)) as file:
                count = rows.dump(model, file)
            tables[name] = {"columns": list(rows.columns(model)), "rows": count, "last_id": rows.last_id(model)}
            on_progress(len(tables), len(names))
    return {"made": made, "database": connection.vendor, "migrations": migrations, "tables": tables}


def _save_files(writer: folder.Writer, pdfs: NewPdfCopier) -> None:
    for name in stored_names(retrying_storage):
        if name.startswith(SKIPPED_FILES):
            continue
        if name.endswith(".pdf"):
            pdfs.copy(name)
        else:
            writer.copy(retrying_storage, name, folder.FILES)
    home = FileSystemStorage(settings.KENSHIN_HOME)
    for kept in HOME_FOLDERS:
        for name in stored_names(home, kept):
            writer.copy(home, name, folder.HOME)
    with writer.open(folder.HOME + folder.SECRET_KEY) as file:
        file.write(settings.SECRET_KEY.encode())
