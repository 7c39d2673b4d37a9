"""An office of real processes, on the set-up that DATABASE_URL and REDIS_URL choose."""

import json
import os
import shutil
import signal
import subprocess
import sys
from contextlib import ExitStack, closing, suppress
from datetime import datetime
from itertools import count
from zoneinfo import ZoneInfo

from operations.home import SOURCE_ROOT
from tests.faults import services
from tests.faults.breakpoints import Breakpoints
from tests.faults.services import until

ON_POSTGRES, ON_REDIS = os.environ.get("DATABASE_URL", "").startswith("postgres"), bool(os.environ.get("REDIS_URL"))


class Process:
    def __init__(self, ask, program, arguments, log):
        self._ask, self._log, self._status = ask, log, None
        self.pid = ask([program, list(map(str, arguments)), str(log)])

    def ended(self):
        if self._status is None:
            self._status = self._ask(self.pid)
        return self._status is not None

    def wait(self):
        until(self.ended, "a process to end")
        return self._status

    def kill(self):
        """With its children, as a power cut would."""
        if not self.ended():
            os.kill(self.pid, signal.SIGSTOP)  # it may not lead its group yet
            with suppress(ProcessLookupError):
                os.killpg(self.pid, signal.SIGKILL)
            os.kill(self.pid, signal.SIGKILL)
        self.wait()

    def errors(self):
        return self._log.with_suffix(".err").read_text(errors="replace")

    def output(self):
        assert self.wait() == 0, self.errors()
        return self._log.with_suffix(".out").read_text()

    def answer(self):
        return json.loads(self.output().splitlines()[-1])


class Site(ExitStack):
    def __init__(self, folder):
        super().__init__()
        self.folder, self.home, self.breakpoints = folder, folder / "home", Breakpoints(folder / "breakpoints")
        self._serial, self._processes = count(), []
        # Early tomorrow, so that all that a test does falls on one day.
        now = datetime.now(ZoneInfo("Asia/Tokyo"))
        self._morning = (25 - now.hour) * 60

    def open(self, migrated):
        """Starts from a copy of the database `migrated`, since migrating is the slowest part of `init`."""

        def own(service):
            return self.enter_context(closing(service))

        kind, place = (services.Postgres, os.environ["DATABASE_URL"]) if ON_POSTGRES else (services.Sqlite, self.home)
        self.database = own(kind(place, migrated))
        self.broker = own(services.Redis(self.folder) if ON_REDIS else services.EmbeddedBroker(self.home))
        self.mail = own(services.MailServer())
        self.environment = {name: value for name, value in os.environ.items() if not name.startswith("KENSHIN_")} | {
            "DJANGO_SETTINGS_MODULE": "config.settings",
            "KENSHIN_HOME": str(self.home),
            "DATABASE_URL": self.database.url,
            "REDIS_URL": self.broker.url,
            "EMAIL_URL": self.mail.url,
            "KENSHIN_MAIL_FROM": "gas@example.test",
            "KENSHIN_MAIL_WORKER": "1",
            "LC_ALL": "C.UTF-8",
        }
        program = [sys.executable, "-m", "tests.faults.fork_server", self.breakpoints.folder]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        self._fork_server = self.enter_context(
            subprocess.Popen(program, env=self.environment, cwd=SOURCE_ROOT, **pipes)
        )
        self.breakpoints.set_clock(self._morning)
        self.breakpoints.begin()
        self.call("open_office")

    def _ask(self, request):
        print(json.dumps(request), file=self._fork_server.stdin, flush=True)
        return json.loads(self._fork_server.stdout.readline())

    def start(self, program, *arguments):
        """`program` is "command", "parallel_command", "worker" or "action"."""
        self._processes.append(process := Process(self._ask, program, arguments, self.folder / str(next(self._serial))))
        return process

    def command(self, *arguments):
        return self.start("command", *arguments).output()

    def call(self, name, *arguments):
        return self.start("action", name, *arguments).answer()

    def warm_up_pdfs(self):
        self._ask("warm_up_pdfs")

    def kill_all(self):
        while self._processes:
            self._processes.pop().kill()

    def save(self, stage):
        self.kill_all()
        shutil.copytree(self.home, self.folder / stage)
        self.database.save(stage)

    def restore(self, stage):
        self.kill_all()
        shutil.rmtree(self.home)
        shutil.copytree(self.folder / stage, self.home)
        self.database.restore(stage)
        self.broker.empty()
        self.mail.received.clear()
        self.breakpoints.set_clock(self._morning)
        self.breakpoints.begin()
