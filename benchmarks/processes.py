"""Real commands and workers on a scratch installation, with their time and memory. Linux only."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from operations.home import SOURCE_ROOT


@dataclass
class Timing:
    seconds: float = 0
    output: str = ""
    # The largest process's peak so far, twice a second.
    megabytes: list[int] = field(default_factory=lambda: [0])


def _peak_megabytes(pid: int) -> int:
    with suppress(OSError, IndexError):
        own = int(Path(f"/proc/{pid}/status").read_text().split("VmHWM:")[1].split()[0]) // 1024
        children = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
        return max([own, *(_peak_megabytes(int(child)) for child in children)])
    return 0


class Installation:
    def __init__(self, home: Path, database_url: str, redis_url: str) -> None:
        self.home, self.database_url = home, database_url
        kept = {name: value for name, value in os.environ.items() if not name.startswith(("KENSHIN_", "EMAIL_URL"))}
        self.environment = kept | {"KENSHIN_HOME": str(home), "DATABASE_URL": database_url, "REDIS_URL": redis_url}
        self.environment["KENSHIN_LOG_ACTIVITY"] = "1"
        self.environment.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed Kenshin has its bytecode
        self._workers: list[subprocess.Popen[bytes]] = []

    def _start(self, *arguments: str, **streams: Any) -> subprocess.Popen[bytes]:
        return subprocess.Popen([sys.executable, *arguments], env=self.environment, cwd=SOURCE_ROOT, **streams)

    def timed(self, *arguments: str) -> Timing:
        timing, began = Timing(), time.perf_counter()
        with (self.home / "output").open("w+") as output, (self.home / "errors").open("w+") as errors:
            process = self._start(*arguments, stdout=output, stderr=errors)
            while process.poll() is None:
                peaks = (_peak_megabytes(each.pid) for each in (process, *self._workers))
                timing.megabytes.append(max(timing.megabytes[-1], *peaks))
                with suppress(subprocess.TimeoutExpired):
                    process.wait(0.5)
        timing.seconds, timing.output = time.perf_counter() - began, (self.home / "output").read_text(errors="replace")
        if process.returncode:
            sys.exit(f"{' '.join(arguments)} failed:\n{timing.output}{(self.home / 'errors').read_text()}")
        return timing

    def command(self, *arguments: str) -> Timing:
        return self.timed("manage.py", *arguments)

    def step(self, name: str, *arguments: object) -> Any:
        """What the function of that name in benchmarks.steps returns."""
        return json.loads(self.timed_step(name, *arguments).output)

    def timed_step(self, name: str, *arguments: object) -> Timing:
        return self.timed("-m", "benchmarks.steps", name, json.dumps(arguments, default=str))

    @contextmanager
    def workers(self, queue: str, count: int = 1) -> Iterator[None]:
        """Each is a Celery worker of its own, with one process for tasks."""
        quiet = ("--without-gossip", "--without-mingle", "--without-heartbeat", "--loglevel=INFO", "--concurrency=1")
        for index in range(count):
            with (self.home / f"worker-{index}.log").open("w") as log:
                options = (f"--queues={queue}", f"--hostname=benchmark{index}@%h", *quiet)
                self._workers.append(
                    self._start("-m", "celery", "--app=config.celery", "worker", *options, stdout=log, stderr=log)
                )
        try:
            time.sleep(3 + count)  # an office's workers are up before the work comes
            yield
        finally:
            for worker in self._workers:
                worker.terminate()
            while self._workers:
                self._workers.pop().wait()

    def tasks_done(self, workers: int) -> list[int]:
        """How many tasks each worker has found work in."""
        return [(self.home / f"worker-{index}.log").read_text().count("s: True") for index in range(workers)]
