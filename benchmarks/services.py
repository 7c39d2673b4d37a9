"""Scratch databases and installations on the servers that the benchmark is given."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple
from urllib.parse import urlsplit

import psycopg

from benchmarks.processes import Installation

SCRATCH = "kenshin_benchmark"


class Services(NamedTuple):
    postgres: str
    redis: str

    def execute(self, statement: str) -> None:
        with psycopg.connect(self.postgres, autocommit=True) as server:
            server.execute(statement)


@contextmanager
def scratch_database(services: Services, name: str = SCRATCH, *, copy_of: str = "") -> Iterator[str]:
    services.execute(f"DROP DATABASE IF EXISTS {name} WITH (FORCE)")
    services.execute(f"CREATE DATABASE {name}" + (f" TEMPLATE {copy_of} STRATEGY FILE_COPY" if copy_of else ""))
    try:
        yield urlsplit(services.postgres)._replace(path=f"/{name}").geturl()
    finally:
        services.execute(f"DROP DATABASE {name} WITH (FORCE)")


@contextmanager
def installed(services: Services, *, sqlite: bool, name: str = SCRATCH) -> Iterator[Installation]:
    with tempfile.TemporaryDirectory(prefix="kenshin-benchmark-") as home:
        if sqlite:
            yield Installation(Path(home), "", "")
        else:
            with scratch_database(services, name) as url:
                yield Installation(Path(home), url, services.redis)
