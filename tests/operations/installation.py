"""A data folder with SQLite, and real processes on it. They use Redis if the suite does."""

import multiprocessing
import os
import runpy
import subprocess
import sys
import tempfile
from pathlib import Path

from django.conf import settings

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
            process = fork("manage", arguments, self.environment, self.home.parent, outputs)
            process.join()
            return subprocess.CompletedProcess(arguments, process.exitcode, *(path.read_text() for path in outputs))

    def succeed(self, *arguments):
        result = self.run(*arguments)
        assert result.returncode == 0, result.stderr
        return result.stdout


def fork(module, arguments, environment, folder, outputs=()):
    """Starts what `python -m` would. `outputs` are the files for its standard output and error."""
    process = _fork_server.Process(target=_run_module, args=(module, arguments, environment, folder, outputs))
    process.start()
    return process


def _run_module(module, arguments, environment, folder, outputs):
    for descriptor, path in enumerate(outputs, 1):
        os.dup2(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_TRUNC), descriptor)
    assert not settings.configured, "A module in preloaded.py reads the settings."
    os.environ.clear()
    os.environ.update(environment)
    os.chdir(folder)
    sys.argv = [module, *map(str, arguments)]
    runpy.run_module(module, run_name="__main__", alter_sys=True)
