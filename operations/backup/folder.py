"""A backup's files and their checksums. Both stream, since there may be millions."""

import hashlib
import json
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import IO, Any

from django.conf import settings
from django.core.files.storage import Storage
from django.utils.translation import gettext as _

from office.errors import Refused
from operations.backup import encryption

# A plain backup keeps the first format, so that earlier versions can check it.
FORMAT, ENCRYPTED_FORMAT = 1, 2
IN_MEMORY = 8 * 2**20
MANIFEST, SUMS = "manifest.json", "SHA256SUMS"
TABLES, FILES, HOME = "tables/", "files/", "home/"
SECRET_KEY = "secret-key"


def table_file(table: str) -> str:
    return f"{TABLES}{table}.jsonl.gz"


def digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _scratch_file() -> IO[bytes]:
    """For what is not encrypted. It is in the data folder, so that it never touches the backup's disk."""
    return tempfile.SpooledTemporaryFile(IN_MEMORY, dir=str(settings.KENSHIN_HOME))


class Writer:
    def __init__(self, root: Path, sums: IO[str], key: encryption.Recipient | None = None) -> None:
        self.root, self.sums, self.count, self.key = root, sums, 0, key
        self.public_key, self.suffix = (str(key), encryption.SUFFIX) if key else ("", "")

    def stored_name(self, name: str) -> str:
        return name + self.suffix

    @contextmanager
    def open(self, name: str) -> Iterator[IO[bytes]]:
        with self._open_stored(self.stored_name(name)) as file:
            if self.key is None:
                yield file
                return
            with _scratch_file() as plain:
                yield plain
                plain.seek(0)
                encryption.encrypt(plain, file, self.key)

    @contextmanager
    def _open_stored(self, name: str) -> Iterator[IO[bytes]]:
        path = self.root / name
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("xb") as file:
            yield file
        self.note(name, digest(path))

    def note(self, stored_name: str, checksum: str) -> None:
        self.sums.write(f"{checksum}  {stored_name}\n")
        self.count += 1

    def copy(self, storage: Storage, name: str, prefix: str) -> None:
        try:
            source = storage.open(name)
        except FileNotFoundError:
            return  # deleted since it was listed, so no record refers to it
        with source, self.open(prefix + name) as copy:
            shutil.copyfileobj(source, copy)

    def finish(self, manifest: dict[str, Any]) -> None:
        kind = {"format": ENCRYPTED_FORMAT, "public_key": self.public_key} if self.key else {"format": FORMAT}
        with self._open_stored(MANIFEST) as file:
            file.write(json.dumps({**kind, "files": self.count + 1, **manifest}, indent=1).encode())


def listed(root: Path) -> Iterator[tuple[str, str]]:
    with (root / SUMS).open(encoding="utf-8", errors="replace") as sums:
        for line in sums:
            expected, _gap, name = line.rstrip("\n").partition("  ")
            path = PurePosixPath(name)
            if not name or "\0" in name or path.is_absolute() or ".." in path.parts:
                raise _damaged(SUMS)
            yield name, expected


def names_under(root: Path, prefix: str) -> Iterator[str]:
    return (name.removeprefix(prefix) for name, _digest in listed(root) if name.startswith(prefix))


def _damaged(name: str) -> Refused:
    return Refused(_("The backup is damaged: %(name)s is missing or was altered.") % {"name": name})


def checked_manifest(root: Path) -> dict[str, Any]:
    """Reads every file, and refuses unless all are as they were written."""
    if not (root / SUMS).is_file():
        raise Refused(_("%(path)s is not a Kenshin backup.") % {"path": root})
    count, last = 0, ""
    for last, expected in listed(root):
        if not (root / last).is_file() or digest(root / last) != expected:
            raise _damaged(last)
        count += 1
    if last != MANIFEST:
        raise _damaged(SUMS)
    manifest: dict[str, Any] = json.loads((root / MANIFEST).read_bytes())
    if manifest["format"] > ENCRYPTED_FORMAT:
        raise Refused(_("A newer version of Kenshin made this backup. Upgrade first."))
    if manifest["files"] != count:
        raise _damaged(SUMS)
    return manifest


class Reader:
    """A backup that is known to be whole and, if it is encrypted, to open with the key."""

    def __init__(self, root: Path, key_file: Path | None = None) -> None:
        self.root, self.manifest = root, checked_manifest(root)
        public = self.manifest.get("public_key")
        self.key = encryption.private_key(key_file, public) if public else None
        self.suffix = encryption.SUFFIX if public else ""
        if self.key:
            for name in self.names_under(""):
                if name != MANIFEST:
                    self.open(name).close()

    def names_under(self, prefix: str) -> Iterator[str]:
        return (name.removesuffix(self.suffix) for name in names_under(self.root, prefix))

    def open(self, name: str) -> IO[bytes]:
        path = self.root / (name + self.suffix)
        if self.key is None:
            return path.open("rb")
        plain = _scratch_file()
        try:
            with path.open("rb") as file:
                encryption.decrypt(file, plain, self.key)
        except ValueError as error:
            plain.close()
            raise _damaged(name + self.suffix) from error
        plain.seek(0)
        return plain
