import os

import pytest

from office import processes


def test_each_helper_does_its_share_and_a_failing_one_stops_nobody(tmp_path):
    def steps(number):
        if number == 2:
            raise OSError
        yield (tmp_path / str(number)).write_text(str(os.getpid()))

    with processes.with_worker_processes(4, steps):
        pass

    pids = {path.name: int(path.read_text()) for path in tmp_path.iterdir()}
    assert pids.keys() == {"1", "3"}
    assert len({*pids.values(), os.getpid()}) == 3


def test_helpers_end_with_a_command_that_fails():
    with pytest.raises(KeyError), processes.with_worker_processes(2, lambda number: iter(int, 1)):
        raise KeyError


def test_small_work_gets_no_helper(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: range(16), raising=False)
    assert [processes.processes_for(pieces) for pieces in (0, 3, 4, 100)] == [1, 1, 2, 4]


def test_an_open_transaction_gets_no_helper(db):
    assert processes.processes_for(100) == 1
