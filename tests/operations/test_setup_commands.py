import sqlite3
from contextlib import closing


def dump(installation):
    with closing(sqlite3.connect(installation.home / "kenshin.sqlite3")) as database:
        return [line for line in database.iterdump() if "sqlite_sequence" not in line]


def test_init_can_be_repeated_and_changes_nothing(installation):
    before = dump(installation)
    again = installation.run("init")

    assert again.returncode == 0
    assert "added" not in again.stdout
    assert dump(installation) == before


def test_serve_asks_for_init_first(uninitialised):
    result = uninitialised.run("serve")

    assert result.returncode == 1
    assert "kenshin init" in result.stderr
    assert "Traceback" not in result.stderr


def test_test_passes_its_arguments_and_status_through(uninitialised):
    result = uninitialised.run("test", "-q", "tests/operations/test_setup_commands.py", "-k", "no_such_name")

    assert result.returncode == 5  # pytest's status when nothing was selected
    assert "3 deselected" in result.stdout
