import os
import shutil
import subprocess
import sys

import pytest

from operations.home import SOURCE_ROOT


class Installation:
    """A data folder with SQLite, and real `manage.py` processes on it. They use Redis if the suite does."""

    def __init__(self, home):
        self.home = home
        self.environment = os.environ | {
            "KENSHIN_HOME": str(home),
            "DATABASE_URL": "",
            "DJANGO_SETTINGS_MODULE": "tests.operations.probe_settings",
            "LC_ALL": "C.UTF-8",
        }

    def start(self, *arguments):
        return subprocess.Popen(
            [sys.executable, SOURCE_ROOT / "manage.py", *arguments],
            env=self.environment,
            cwd=self.home.parent,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        )

    def run(self, *arguments):
        with self.start(*arguments) as process:
            output, errors = process.communicate()
        return subprocess.CompletedProcess(arguments, process.returncode, output, errors)


@pytest.fixture(scope="session")
def _initialised_home(tmp_path_factory):
    first = Installation(tmp_path_factory.mktemp("initialised") / "home")
    result = first.run("init")
    assert (result.returncode, result.stderr) == (0, "")
    assert "Tariff versions added: 5." in result.stdout
    return first.home


@pytest.fixture
def uninitialised(tmp_path):
    return Installation(tmp_path / "home")


@pytest.fixture
def installation(_initialised_home, uninitialised):
    shutil.copytree(_initialised_home, uninitialised.home)
    return uninitialised
