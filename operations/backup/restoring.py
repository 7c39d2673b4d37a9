import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from django.conf import settings
from django.core.files.base import ContentFile
from django.core.files.storage import FileSystemStorage, Storage
from django.db import connection, transaction
from django.db.models import Model
from django.utils.translation import gettext as _

from office.commands import OnProgress
from office.db import guards
from office.errors import Refused
from office.files.storage import retrying_storage, stored_names
from operations.backup import folder, rows, schema

# This file identifies the restore in progress, so that a killed restore can be rerun over its leftover files.
MARKER = "restoring"


def restore(
    source: Path, on_progress: OnProgress = lambda done, total: None, *, key_file: Path | None = None
) -> dict[str, Any]:
    """Restores everything at the backup's schema version, or leaves the database empty. Returns the manifest."""
    if connection.introspection.table_names():
        raise Refused(_("The database is not empty. Restore into a new one, without running `kenshin init` first."))
    backup = folder.Reader(source, key_file)
    manifest = backup.manifest
    # SQLite changes its schema inside a transaction only if it has stopped checking foreign keys beforehand.
    with _files_placed(backup), connection.constraint_checks_disabled(), transaction.atomic():
        models = schema.build([(app, name) for app, name in manifest["migrations"]])
        with schema.keys_checked_afterwards():
            for done, (name, table) in enumerate(manifest["tables"].items(), 1):
                _load(backup, name, table, models.get(name))
                on_progress(done, len(manifest["tables"]))
        guards.restore_after_migration()
    if connection.vendor == "postgresql":
        with connection.cursor() as cursor:
            cursor.execute("ANALYZE")  # or the first queries are planned as for empty tables
    return manifest


def _load(backup: folder.Reader, name: str, table: dict[str, Any], model: type[Model] | None) -> None:
    if not model or set(table["columns"]) != set(rows.columns(model)):
        raise Refused(_("The table %(name)s is not what this version's migrations make.") % {"name": name})
    with backup.open(folder.table_file(name)) as file:
        count = rows.load(model, table["columns"], file)
    if count != table["rows"]:
        raise Refused(_("The table %(name)s did not get all its rows.") % {"name": name})
    if table["last_id"]:
        rows.set_last_id(model, table["last_id"])


def _places(backup: folder.Reader) -> Iterator[tuple[Storage, str, str]]:
    home = FileSystemStorage(settings.KENSHIN_HOME, file_permissions_mode=0o600)
    for storage, prefix in ((retrying_storage, folder.FILES), (home, folder.HOME)):
        yield from ((storage, name, prefix + name) for name in backup.names_under(prefix))


def _is_key(storage: Storage, name: str) -> bool:
    return storage is not retrying_storage and name == folder.SECRET_KEY


def _is_occupied(backup: folder.Reader) -> bool:
    # The secret key is no clash: loading the settings has just generated one, and it is still unused.
    clashes = (storage.exists(name) and not _is_key(storage, name) for storage, name, _path in _places(backup))
    return any(stored_names(retrying_storage)) or any(clashes)


@contextmanager
def _files_placed(backup: folder.Reader) -> Iterator[None]:
    marker, identity = settings.KENSHIN_HOME / MARKER, folder.digest(backup.root / folder.SUMS)
    if not (marker.exists() and marker.read_text() == identity) and _is_occupied(backup):
        raise Refused(_("The data folder or the storage already holds files. Restore into an empty one."))
    marker.write_text(identity)
    try:
        for storage, name, path in _places(backup):
            with backup.open(path) as file:
                content = file.read()
            if storage is retrying_storage:
                retrying_storage.replace(name, content)
            else:
                storage.delete(name)
                storage.save(name, ContentFile(content))
        os.sync()
        yield
    except BaseException:
        # Remove the files only if it is certain that nothing was committed. Otherwise the marker stays.
        with suppress(Exception):
            if not connection.introspection.table_names():
                for storage, name, _path in _places(backup):
                    storage.delete(name)
                marker.unlink()
        raise
    marker.unlink()
