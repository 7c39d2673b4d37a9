"""A wrapper around Django's default storage that raises the same errors for every backend."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from datetime import datetime
from typing import IO, Any, TypeVar

from django.core.files.base import ContentFile
from django.core.files.storage import Storage, default_storage
from django.utils.translation import gettext as _

from office.errors import Refused
from office.files.content import OnDisk, copied

T = TypeVar("T")


class StorageError(Refused, OSError):
    """The storage failed, perhaps only for now. A file that is not there is a FileNotFoundError instead."""

    def __str__(self) -> str:
        return _("The file storage failed. Try again later. (%(why)s)") % {"why": self.strerror}


class OfficeStorage(Storage):
    """Wraps Django's default storage. A failed call is retried after each of `waits`, in seconds."""

    def __init__(self, waits: Sequence[float] = ()) -> None:
        self.waits = waits

    def _call(self, call: Callable[[], T]) -> T:
        waits = list(self.waits)
        while True:
            try:
                return call()
            except FileNotFoundError:
                raise
            except Exception as error:  # each library has exceptions of its own
                if not waits:
                    why = getattr(error, "strerror", None) or str(error) or type(error).__name__
                    raise StorageError(getattr(error, "errno", None), why) from error
            time.sleep(waits.pop(0))

    def open(self, name: str, mode: str = "rb") -> "ContentFile[Any]":
        """Read-only. Fetches the whole file now, since a cloud storage would only fail at the first read."""

        def fetch() -> "ContentFile[Any]":
            with default_storage.open(name, mode) as file:
                return ContentFile(file.read(), name)

        return self._call(fetch)

    @contextmanager
    def on_disk(self, name: str) -> Iterator[OnDisk]:
        """As `open`, but the file is fetched into a temporary one, and takes no memory."""
        with ExitStack() as stack:

            def fetch() -> OnDisk:
                with default_storage.open(name) as file:
                    return stack.enter_context(copied(file))

            yield self._call(fetch)

    def save(self, name: str | None, content: IO[Any], max_length: int | None = None) -> str:
        return self._call(lambda: default_storage.save(name, content, max_length))

    def replace(self, name: str, content: bytes) -> None:
        """Unlike `save`, it keeps the name when a failed attempt has left a part of the file."""

        def write() -> None:
            default_storage.delete(name)
            default_storage.save(name, ContentFile(content))

        self._call(write)

    def delete(self, name: str) -> None:
        self._call(lambda: default_storage.delete(name))

    def exists(self, name: str) -> bool:
        return self._call(lambda: default_storage.exists(name))

    def listdir(self, path: str) -> tuple[list[str], list[str]]:
        return self._call(lambda: default_storage.listdir(path))

    def get_modified_time(self, name: str) -> datetime:
        return self._call(lambda: default_storage.get_modified_time(name))


def stored_names(storage: Storage, folder: str = "") -> Iterator[str]:
    try:
        folders, files = storage.listdir(folder)
    except FileNotFoundError:
        return
    yield from (folder + name for name in sorted(files))
    for name in sorted(folders):
        yield from stored_names(storage, f"{folder}{name}/")


storage = OfficeStorage()
# Retries, for backup and restore, which no background task would try again.
retrying_storage = OfficeStorage(waits=(1, 4, 15))
