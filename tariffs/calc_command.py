"""The command line of `kenshin calc`. Needs neither Django nor a database."""

import argparse
import sys
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import BinaryIO

from tariffs import yaml_text
from tariffs.calculator import MAX_LINE, answer_lines
from tariffs.files import TariffFile
from tariffs.shelf import Shelf

HELP = "Prices requests from standard input: one JSON object a line in, one a line out. Needs no database."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--tariff",
        metavar="FILE",
        type=Path,
        nargs="+",
        action="extend",
        default=[],
        help="a tariff version as YAML, to use beside the shipped ones; may be repeated",
    )


def main(arguments: Sequence[str]) -> None:
    """`arguments` are those after `calc`."""
    parser = argparse.ArgumentParser(prog="kenshin calc", description=HELP)
    add_arguments(parser)
    run(parser.parse_args(arguments).tariff)


def run(paths: Iterable[Path]) -> None:
    files: dict[Path, TariffFile] = {}
    for path in dict.fromkeys(paths):
        file = _read(path)
        for other, earlier in files.items():
            if (earlier.tariff, earlier.effective_from) == (file.tariff, file.effective_from):
                sys.exit(f"kenshin: {other} and {path} are both {file.tariff} from {file.effective_from}.")
        files[path] = file
    for answer in answer_lines(_lines(sys.stdin.buffer), Shelf(files.values())):
        print(answer, flush=True)


def _read(path: Path) -> TariffFile:
    try:
        with path.open(encoding="utf-8-sig") as file:
            return yaml_text.read(file.read(yaml_text.MAX_CHARACTERS + 1))
    except OSError as error:
        faults = [error.strerror]
    except UnicodeDecodeError:
        faults = ["The file is not UTF-8. Save it as UTF-8."]
    except yaml_text.BadFile as error:
        faults = [message.render() for message in error.messages]
    sys.exit("\n".join(f"kenshin: {path}: {fault}" for fault in faults))


def _lines(stream: BinaryIO) -> Iterator[bytes]:
    """Yields the input lines. An over-long one is truncated, but stays long enough to be refused."""
    read = partial(stream.readline, MAX_LINE + 1)
    for line in iter(read, b""):
        rest = line
        while rest and not rest.endswith(b"\n"):
            rest = read()
        yield line
