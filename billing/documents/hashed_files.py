"""Stored PDFs: saved with their hash, and checked against it whenever they are read."""

import hashlib
import os
from collections.abc import Iterable

from django.core.files.base import ContentFile
from django.core.files.storage import FileSystemStorage, default_storage
from django.utils.translation import gettext as _

from office.errors import Refused
from office.files.storage import storage


def store(name: str, content: bytes) -> tuple[str, str]:
    """Returns the stored name and the hash. A file already there was left by a killed process, and is replaced."""
    sha256 = hashlib.sha256(content).hexdigest()
    if storage.exists(name):
        # Keep an identical file: if this process lost its lock, another may have stored and recorded it since.
        if storage.open(name).read() == content:
            return name, sha256
        storage.delete(name)
    return storage.save(name, ContentFile(content)), sha256


def flush_to_disk(names: Iterable[str]) -> None:
    """Call it before committing the files' records, or a power cut could leave a recorded PDF empty."""
    if isinstance(default_storage, FileSystemStorage):
        paths = [default_storage.path(name) for name in names]
        for path in (*paths, *set(map(os.path.dirname, paths))):
            descriptor = os.open(path, os.O_RDONLY)
            try:
                os.fsync(descriptor)
            finally:
                os.close(descriptor)


def read_stored(name: str, sha256: str) -> bytes:
    try:
        content: bytes = storage.open(name).read()
    except OSError as error:
        why = error.strerror or error
        raise Refused(_("The PDF %(name)s cannot be read: %(why)s") % {"name": name, "why": why}) from error
    if hashlib.sha256(content).hexdigest() != sha256:
        raise Refused(_("The PDF %(name)s was altered after it was stored. Restore it from a backup.") % {"name": name})
    return content
