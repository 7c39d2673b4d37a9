from random import Random

import pytest
from django.db import connection

from tests.faults import month
from tests.faults.installation import Site


def pytest_addoption(parser):
    parser.addoption("--seeds", type=int, help="run the long set: every fault at every step, with so many seeds")
    parser.addoption("--first-seed", type=int, default=1, help="the seed to start from")


def pytest_configure(config):
    config.addinivalue_line("markers", "long_set: runs only with --seeds")


def pytest_collection_modifyitems(config, items):
    if not config.getoption("seeds", None):
        items[:] = [item for item in items if not item.get_closest_marker("long_set")]


def pytest_generate_tests(metafunc):
    if "seed" in metafunc.fixturenames:
        first = metafunc.config.getoption("first_seed", 1)
        metafunc.parametrize("seed", range(first, first + (metafunc.config.getoption("seeds", None) or 1)))


@pytest.fixture
def random(request, seed):
    """Seeded by the test's name, which holds the seed and the fault."""
    return Random(request.node.name)


@pytest.fixture(scope="session")
def _site(tmp_path_factory, django_db_setup, django_db_blocker):
    with django_db_blocker.unblock():
        connection.close()
    with Site(tmp_path_factory.mktemp("faults")) as site:
        site.open(connection.settings_dict["NAME"])
        site.save("opened")
        yield site


@pytest.fixture
def site(_site, db):
    """`db` is only there so that the suite makes the database that the office starts from."""
    yield _site
    _site.kill_all()


@pytest.fixture(scope="session")
def files(_site):
    return month.write_files(_site.folder)


@pytest.fixture(scope="session")
def by_commands(_site, files):
    return month.by_commands(_site, files)


@pytest.fixture(scope="session")
def by_workers(_site, files, by_commands):
    return month.by_workers(_site, files)
