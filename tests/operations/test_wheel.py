"""The wheel is complete, and works far from the checkout."""

import subprocess
import sys
import zipfile

import pytest
from hatchling.builders.wheel import WheelBuilder

from operations.home import SOURCE_ROOT

NOT_SHIPPED = ("tests", "benchmarks")
PROBE = """
import sys
heavy = {"weasyprint", "unfold.admin", "rest_framework.views", "billing.admin"}
from config.celery import app
app.loader.import_default_modules()
print(sorted(heavy & set(sys.modules)))
import config
from django.test import Client
print(config.__file__)
client = Client(headers={"host": "localhost"})
print([client.get(url).status_code for url in ("/admin/login/", "/static/office/kenshin.css")])
"""


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    (path,) = WheelBuilder(str(SOURCE_ROOT)).build(
        directory=str(tmp_path_factory.mktemp("dist")), versions=["standard"]
    )
    with zipfile.ZipFile(path) as archive:
        yield archive


def test_it_has_every_file_of_every_package(wheel):
    packages = [path.parent for path in SOURCE_ROOT.glob("*/__init__.py") if path.parent.name not in NOT_SHIPPED]
    files = [path for package in packages for path in package.rglob("*") if path.is_file() and path.suffix != ".pyc"]
    assert {".css", ".js", ".yaml", ".po"} <= {path.suffix for path in files}
    assert {str(path.relative_to(SOURCE_ROOT)) for path in files} - set(wheel.namelist()) == set()
    assert {name.split("/")[0] for name in wheel.namelist() if "dist-info" not in name} == {
        each.name for each in packages
    }


def test_it_has_every_template_and_no_package_has_its_own(wheel):
    templates = {str(path.relative_to(SOURCE_ROOT)) for path in SOURCE_ROOT.glob("templates/**/*.*")}
    assert {name for name in wheel.namelist() if "templates/" in name} == {f"config/{name}" for name in templates}


def test_its_command_runs_outside_the_checkout_and_workers_go_without_the_admin(wheel, installation, tmp_path):
    wheel.extractall(site := tmp_path / "site")
    (entry_points,) = site.glob("*.dist-info/entry_points.txt")
    module, function = entry_points.read_text().split("kenshin = ")[1].strip().split(":")
    environment = installation.environment | {"PYTHONPATH": str(site), "DJANGO_SETTINGS_MODULE": "config.settings"}
    command = [sys.executable, "-c", f"import {module}; {module}.{function}()", "shell", "-v0", "--command", PROBE]

    result = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)

    assert result.stdout.splitlines() == ["[]", str(site / "config" / "__init__.py"), "[200, 200]"], result.stderr
