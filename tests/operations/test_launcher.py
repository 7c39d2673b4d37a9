"""The launcher in a toy checkout, with stand-ins for Python's installers and for apt."""

import shutil
import subprocess
import sys

import pytest

from operations.home import SOURCE_ROOT

STAND_INS = {
    "python3": f"""
        case "$1 $2" in
            "-m venv") echo venv >>"$LOG"; mkdir -p "$4/bin"; cp "$0" "$4/bin/python" ;;
            "-m pip") [ "$3" != install ] || {{ echo pip | tee -a "$LOG"; exit "${{PIP_STATUS:-0}}"; }} ;;
            *) exec "{sys.executable}" "$@" ;;
        esac
    """,
    "apt-get": 'echo "apt $*" >>"$LOG"; exit 100',
    "sudo": 'shift; [ "$1" = true ] || exec "$@"',
}


class Checkout:
    def __init__(self, folder):
        self.root, self.log, self.tools = folder / "a checkout", folder / "log", folder / "bin"
        self.root.mkdir()
        self.tools.mkdir()
        self.log.touch()
        shutil.copy(SOURCE_ROOT / "kenshin", self.root)
        (self.root / "requirements.txt").write_text("one==1\n")
        (self.root / "manage.py").write_text("import os, sys; print(os.getcwd(), *sys.argv[1:], sys.stdin.read())")
        for name in ("bash", "cp", "env", "mkdir", "tee"):
            (self.tools / name).symlink_to(shutil.which(name))
        for name, script in STAND_INS.items():
            (self.tools / name).write_text(f"#!/bin/sh\n{script}\n")
            (self.tools / name).chmod(0o755)

    def start(self, *arguments, **environment):
        return subprocess.Popen(
            ["../a checkout/kenshin", *arguments],
            cwd=self.tools,
            env={"PATH": self.tools, "LOG": self.log, **environment},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        )

    def run(self, *arguments, **environment):
        return self.start(*arguments, **environment).communicate("input")

    def calls(self):
        return self.log.read_text().splitlines()


@pytest.fixture
def checkout(tmp_path):
    return Checkout(tmp_path)


def test_two_starts_at_once_set_up_once_and_leave_the_streams_to_the_command(checkout):
    starts = [checkout.start("calc"), checkout.start("calc")]

    assert [start.communicate("input")[0] for start in starts] == [f"{checkout.tools} calc input\n"] * 2
    assert checkout.calls() == ["venv", "pip"]


def test_packages_are_installed_again_only_when_the_pins_change(checkout):
    checkout.run("calc")
    assert checkout.run("calc")[1] == ""

    (checkout.root / "requirements.txt").write_text("one==2\n")
    checkout.run("calc")
    assert checkout.calls() == ["venv", "pip", "pip"]


def test_a_failed_pip_stops_the_start_and_is_tried_again(checkout):
    output, errors = checkout.run("calc", PIP_STATUS="1")
    assert output == ""
    assert "pip could not install" in errors

    assert "calc" in checkout.run("calc")[0]
    assert checkout.calls() == ["venv", "pip", "pip"]


def test_a_failed_apt_is_not_tried_again_but_its_command_is_shown(checkout):
    checkout.run("test")
    calls = checkout.calls()
    output, errors = checkout.run("test")

    assert "apt -qq update" in calls
    assert checkout.calls() == calls
    assert "Run: sudo apt-get install" in errors
    assert errors.endswith("chromium poppler-utils gettext\n")
    assert "test" in output
