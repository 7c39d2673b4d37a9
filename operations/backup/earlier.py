"""Taking unchanged PDFs from an earlier backup as hard links, which leaves each backup whole in itself."""

import json
import os
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path

from office.errors import Refused
from office.files.storage import retrying_storage, storage
from operations.backup import folder

EPOCH = datetime.fromtimestamp(0, UTC)


def _position(name: str) -> list[tuple[bool, str]]:
    """Sorts as `stored_names` lists: a folder's files, and then its folders."""
    *folders, file = name.split("/")
    return [*((True, each) for each in folders), (False, file)]


def _modified(name: str) -> int | None:
    try:
        return (storage.get_modified_time(name) - EPOCH) // timedelta(microseconds=1) * 1000
    except OSError:
        return None  # not every kind of storage can tell


class NewPdfCopier:
    """Give it names in the order of `stored_names`. It reads the earlier list in step, and so takes no memory.

    A copy gets its original's time of change. The name alone would not do: after a trial, numbers are given again.
    """

    def __init__(self, writer: folder.Writer, earlier: Path | None) -> None:
        self.writer, self.earlier = writer, earlier
        self.listed = folder.listed(earlier) if earlier and self._has_same_key(earlier) else iter(())
        self.position: list[tuple[bool, str]] = []
        self.digest = ""
        self.copied = self.linked = 0

    def _has_same_key(self, earlier: Path) -> bool:
        try:
            return json.loads((earlier / folder.MANIFEST).read_bytes()).get("public_key", "") == self.writer.public_key
        except (OSError, ValueError):
            return False

    def copy(self, name: str) -> None:
        stored, modified = self.writer.stored_name(folder.FILES + name), _modified(name)
        if modified and self._link(name, stored, modified):
            self.linked += 1
            return
        self.writer.copy(retrying_storage, name, folder.FILES)
        self.copied += 1
        if modified:
            with suppress(OSError):  # it is then copied again next time
                os.utime(self.writer.root / stored, ns=(modified, modified))

    def _earlier_digest(self, name: str) -> str | None:
        wanted = _position(name)
        while self.position < wanted and (line := next(self.listed, None)):
            if line[0].startswith(folder.FILES):
                self.position = _position(line[0].removeprefix(folder.FILES).removesuffix(self.writer.suffix))
                self.digest = line[1]
        return self.digest if self.position == wanted else None

    def _link(self, name: str, stored: str, modified: int) -> bool:
        """False if the earlier copy is missing, out of date or damaged, or if the disk has no hard links."""
        try:
            if not (self.earlier and (digest := self._earlier_digest(name))):
                return False
            path = self.earlier / stored
            if path.stat().st_mtime_ns != modified or folder.digest(path) != digest:
                return False
            (self.writer.root / stored).parent.mkdir(parents=True, exist_ok=True)
            os.link(path, self.writer.root / stored)
        except (OSError, Refused):
            return False
        self.writer.note(stored, digest)
        return True
