"""A file's content: bytes, or a file on disk that is read a block at a time however large it is."""

import hashlib
import io
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any

BLOCK = 2**16


class OnDisk:
    """An open file with the little of `bytes` that readers need. Several may go through it at once."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file, self._size = file, os.fstat(file.fileno()).st_size

    def __len__(self) -> int:
        return self._size

    def __getitem__(self, span: slice) -> bytes:
        start, stop, _step = span.indices(self._size)
        self._file.seek(start)
        return self._file.read(max(stop - start, 0))

    def startswith(self, prefix: bytes | tuple[bytes, ...]) -> bool:
        return self[:BLOCK].startswith(prefix)


Content = bytes | OnDisk


@contextmanager
def copied(source: IO[bytes]) -> Iterator[OnDisk]:
    """In a temporary file, so that it cannot change between two readings."""
    with tempfile.TemporaryFile() as copy:
        shutil.copyfileobj(source, copy)
        copy.flush()
        yield OnDisk(copy)


def blocks(content: Content) -> Iterator[bytes]:
    return (content[start : start + BLOCK] for start in range(0, len(content), BLOCK))


def sha256(content: Content) -> str:
    digest = hashlib.sha256()
    for block in blocks(content):
        digest.update(block)
    return digest.hexdigest()


class _Reader(io.RawIOBase):
    def __init__(self, content: Content) -> None:
        self._content, self._place = content, 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        block = self._content[self._place : self._place + len(buffer)]
        buffer[: len(block)] = block
        self._place += len(block)
        return len(block)


def stream(content: Content) -> io.BufferedReader:
    return io.BufferedReader(_Reader(content), BLOCK)
