"""A command meets a fault at a seeded breakpoint of each step of a month, and then simply run again."""

import csv

import pytest

from tests.faults import injectors, month

MIXED = {
    "contracts": injectors.break_database,
    "readings": injectors.break_database,
    "drafting": injectors.break_database,
    "approval": injectors.break_database,
    "rendering": injectors.unmount_storage,
    "payments": injectors.break_database,
}
ROUNDS = injectors.rounds(
    MIXED, injectors.kill, injectors.drop_connections, injectors.fill_disk, injectors.restart_redis
)


def test_the_undisturbed_month_is_right_and_takes_several_transactions(site, by_commands):
    with (month.SAMPLES / "expected-charges.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["month"] == month.MONTH][: month.CONTRACTS]
    end = by_commands["payments"].result

    assert [each[:2] for each in end["invoices"]] == [[row["contract_no"], int(row["amount"])] for row in rows]
    assert sum(each[1] for each in end["owed"]) == sum(int(row["amount"]) for row in rows) - 10_000
    assert [int(number[-6:]) for number in end["numbers"]] == [1, 2, 3, 4, 1, 1]
    assert (len(end["pdfs"]), end["stray files"], end["verify"]) == (month.CONTRACTS, [], [])
    assert all(by_commands[step].events["commit"] >= 3 for step in ("drafting", "approval"))


@pytest.mark.parametrize("fault_at", ROUNDS)
def test_a_plain_rerun_gives_the_undisturbed_result(site, files, by_commands, fault_at, random):
    site.restore("opened")
    for step, arguments in month.commands(files).items():
        command, pid = injectors.halt(
            site, injectors.choose_breakpoint(random, by_commands[step].events), "command", *arguments
        )
        with fault_at[step](site, pid):
            site.breakpoints.release()
            status = command.wait()

        assert "Traceback" not in command.errors()
        assert site.call("inspect")["verify"] == []
        if status:
            site.command(*arguments)
        assert site.call("inspect") == by_commands[step].result


def test_a_command_or_its_child_process_is_killed(site, files, by_commands, random):
    site.restore("contracts")
    steps = month.commands(files)
    site.command(*steps["readings"])
    for step in ("drafting", "approval", "rendering"):
        # Each step commits at least once a contract. Its first commits may come before there is a child process.
        point = random.choice(["commit", "committed"]), random.randint(3, month.CONTRACTS)
        command, pid = injectors.halt(site, point, "parallel_command", *steps[step])
        with injectors.kill(site, pid):
            site.breakpoints.release()

        if pid == command.pid:
            site.command(*steps[step])
        else:
            assert command.wait() == 0, command.errors()
        assert site.call("inspect") == by_commands[step].result
