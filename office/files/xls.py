"""What calamine leaves out of an xls file: its password, its error cells and its cells' formats."""

import re
import struct
from collections.abc import Iterator
from functools import partial

from office.files.sheet_extras import Extras, Formats, Position, code_format

# The BIFF8 records.
_BOF, _EOF, _FILEPASS, _SHEET, _FORMAT, _XF = 0x809, 0x0A, 0x2F, 0x85, 0x41E, 0xE0
_NUMBER, _RK, _MULRK, _FORMULA, _BOOLERR = 0x203, 0x27E, 0xBD, 0x06, 0x205
_WORKBOOK_START = re.compile(rb"\x09\x08\x10\x00\x00\x06\x05\x00")
_IN_HEADER = 109  # sectors of the allocation table that the header lists


def has_password(content: bytes) -> bool:
    # An xlsx with a password comes in the same container as an xls.
    if "EncryptedPackage".encode("utf-16-le") + b"\0\0" in content:
        return True
    return any(kind == _FILEPASS for kind, _data in _records(_stream(content), 0))


def extras(content: bytes) -> dict[str, Extras]:
    stream, forms, styles, starts = _stream(content), {}, [], {}
    for kind, data in _records(stream, 0):
        if kind == _SHEET:
            starts[_text(data[7:], data[6])] = int.from_bytes(data[:4], "little")
        elif kind == _FORMAT:
            number, length = struct.unpack_from("<HH", data)
            forms[number] = code_format(_text(data[4:], length))
        elif kind == _XF:
            styles.append(int.from_bytes(data[2:4], "little"))
    codes = {style: form for style, number in enumerate(styles) if (form := forms.get(number))}
    return {
        name: Extras(list(_errors(stream, start)), partial(_formats, stream, start, codes))
        for name, start in starts.items()
    }


def _stream(content: bytes) -> bytes:
    """The workbook's records. The container keeps them in a chain of sectors, which need not be in order."""
    if not (start := _WORKBOOK_START.search(content)):
        return b""
    size = 1 << min(content[30], 12)

    def sector(number: int) -> bytes:
        return content[(number + 1) * size : (number + 2) * size] if number >= 0 else b""

    def numbers(data: bytes) -> list[int]:
        return list(struct.unpack_from(f"<{len(data) // 4}i", data))

    most = len(content) // size
    listed, more = numbers(content[76 : 76 + 4 * _IN_HEADER]), numbers(content[68:72])[0]
    while more >= 0 and len(listed) < most:
        *further, more = numbers(sector(more))
        listed += further
    following = dict(enumerate(numbers(b"".join(map(sector, listed[: most // (size // 4) + 1])))))
    chain = [start.start() // size - 1]
    while chain[-1] in following:
        chain.append(following.pop(chain[-1]))
    return b"".join(map(sector, chain))[start.start() % size :]


def _records(stream: bytes, place: int) -> Iterator[tuple[int, bytes]]:
    """The records of one BIFF substream, skipping the charts nested in it."""
    depth = 0
    while place + 4 <= len(stream):
        kind, length = struct.unpack_from("<HH", stream, place)
        place += 4 + length
        depth += (kind == _BOF) - (kind == _EOF)
        if depth <= 0:
            return
        if depth == 1:
            yield kind, stream[place - length : place]


def _text(data: bytes, length: int) -> str:
    return data[1:].decode("utf-16-le" if data[0] & 1 else "latin-1", "replace")[:length]


def _errors(stream: bytes, start: int) -> Iterator[Position]:
    for kind, data in _records(stream, start):
        if (kind == _BOOLERR and data[7]) or (kind == _FORMULA and data[6] == 2 and data[12:14] == b"\xff\xff"):
            yield struct.unpack_from("<HH", data)


def _formats(stream: bytes, start: int, codes: dict[int, str]) -> Formats:
    found = []
    for kind, data in _records(stream, start) if codes else ():
        if kind in (_NUMBER, _RK, _MULRK, _FORMULA):
            row, first = struct.unpack_from("<HH", data)
            for column, place in enumerate(range(4, len(data) - 2, 6) if kind == _MULRK else [4], first):
                if form := codes.get(int.from_bytes(data[place : place + 2], "little")):
                    found.append(((row, column), form))
    return iter(sorted(found))
