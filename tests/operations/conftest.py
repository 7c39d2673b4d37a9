import fcntl
import os
import shutil

import pytest

from tests.operations.installation import Installation


@pytest.fixture(scope="session")
def _initialised_home(tmp_path_factory):
    """Made by whichever of the suite's workers needs it first."""
    own = tmp_path_factory.getbasetemp()
    shared = own.parent if "PYTEST_XDIST_WORKER" in os.environ else own
    with (shared / "initialised.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (shared / "initialised").exists():
            first = Installation(tmp_path_factory.mktemp("initialising") / "home")
            result = first.run("init")
            assert (result.returncode, result.stderr) == (0, "")
            assert "Tariff versions added: 5." in result.stdout
            first.home.rename(shared / "initialised")
    return shared / "initialised"


@pytest.fixture
def uninitialised(tmp_path):
    return Installation(tmp_path / "home")


@pytest.fixture
def installation(_initialised_home, uninitialised):
    shutil.copytree(_initialised_home, uninitialised.home)
    return uninitialised
