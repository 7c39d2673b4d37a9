"""A data folder with SQLite, and real processes on it. They use Redis if the suite does."""

import multiprocessing
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from operations.home import SOURCE_ROOT

# Importing libraries is half of a command's time, so commands are forked from a process that has them already.
_fork_server = multiprocessing.get_context("forkserver")
_fork_server.set_forkserver_preload(["tests.operations.preloaded"])


class Installation:
    def __init__(self, home):
        self.home = home
        self.environment = os.environ | {
            "KENSHIN_HOME": str(home),
            "DATABASE_URL": "",
            "DJANGO_SETTINGS_MODULE": "tests.operations.probe_settings",
            "LC_ALL": "C.UTF-8",
        }

    def start(self, *arguments):
        """`manage.py` in a new interpreter."""
        return subprocess.Popen(
            [sys.executable, SOURCE_ROOT / "manage.py", *arguments],
            env=self.environment,
            cwd=self.home.parent,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        )

    def run(self, *arguments):
        """`manage.py` in a forked process, which loads its own settings and apps."""
        with tempfile.TemporaryDirectory() as folder:
            outputs = Path(folder, "stdout"), Path(folder, "stderr")
            process = _fork_server.Process(
                target=_manage, args=(arguments, self.environment, self.home.parent, outputs)
            )
            process.start()
            process.join()
            return subprocess.CompletedProcess(arguments, process.exitcode, *(path.read_text() for path in outputs))

    def succeed(self, *arguments):
        result = self.run(*arguments)
        assert result.returncode == 0, result.stderr
        return result.stdout


def _manage(arguments, environment, folder, outputs):
    from django.conf import settings

    from config.cli import main

    for descriptor, path in enumerate(outputs, 1):
        os.dup2(os.open(path, os.O_WRONLY | os.O_CREAT), descriptor)
    assert not settings.configured, "A module in preloaded.py reads the settings."
    os.environ.clear()
    os.environ.update(environment)
    os.chdir(folder)
    sys.argv = ["manage.py", *map(str, arguments)]
    main()
