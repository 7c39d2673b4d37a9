"""A backup's files and their checksums. Both stream, since there may be millions."""

import hashlib
import json
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import IO, Any

from django.core.files.storage import Storage
from django.utils.translation import gettext as _

from office.errors import Refused

FORMAT = 1
MANIFEST, SUMS = "manifest.json", "SHA256SUMS"
TABLES, FILES, HOME = "tables/", "files/", "home/"
SECRET_KEY = "secret-key"


def table_file(table: str) -> str:
    return f"{TABLES}{table}.jsonl.gz"


def digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


class Writer:
    def __init__(self, root: Path, sums: IO[str]) -> None:
        self.root, self.sums, self.count = root, sums, 0

    @contextmanager
    def open(self, name: str) -> Iterator[IO[bytes]]:
        path = self.root / name
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("xb") as file:
            yield file
        self.sums.write(f"{digest(path)}  {name}\n")
        self.count += 1

    def copy(self, storage: Storage, name: str, prefix: str) -> None:
        try:
            source = storage.open(name)
        except FileNotFoundError:
            return  # deleted since it was listed, so no record refers to it
        with source, self.open(prefix + name) as copy:
            shutil.copyfileobj(source, copy)

    def finish(self, manifest: dict[str, Any]) -> None:
        with self.open(MANIFEST) as file:
            file.write(json.dumps({"format": FORMAT, "files": self.count + 1, **manifest}, indent=1).encode())


def _listed(root: Path) -> Iterator[tuple[str, str]]:
    with (root / SUMS).open(encoding="utf-8", errors="replace") as sums:
        for line in sums:
            expected, _gap, name = line.rstrip("\n").partition("  ")
            path = PurePosixPath(name)
            if not name or "\0" in name or path.is_absolute() or ".." in path.parts:
                raise _damaged(SUMS)
            yield name, expected


def names_under(root: Path, prefix: str) -> Iterator[str]:
    return (name.removeprefix(prefix) for name, _digest in _listed(root) if name.startswith(prefix))


def _damaged(name: str) -> Refused:
    return Refused(_("The backup is damaged: %(name)s is missing or was altered.") % {"name": name})


def checked_manifest(root: Path) -> dict[str, Any]:
    """Reads every file, and refuses unless all are as they were written."""
    if not (root / SUMS).is_file():
        raise Refused(_("%(path)s is not a Kenshin backup.") % {"path": root})
    count, last = 0, ""
    for last, expected in _listed(root):
        if not (root / last).is_file() or digest(root / last) != expected:
            raise _damaged(last)
        count += 1
    if last != MANIFEST:
        raise _damaged(SUMS)
    manifest: dict[str, Any] = json.loads((root / MANIFEST).read_bytes())
    if manifest["format"] > FORMAT:
        raise Refused(_("A newer version of Kenshin made this backup. Upgrade first."))
    if manifest["files"] != count:
        raise _damaged(SUMS)
    return manifest
