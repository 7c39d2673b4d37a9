"""One process is halted at a seeded breakpoint while a second does its work, or waits for the first one's locks."""

import time

import pytest

from tests.faults import injectors, month


def race(site, point, first, second):
    halted, _pid = injectors.halt(site, point, "command", *first)
    rival = site.start(*second)
    month.wait_until_idle(site, or_until=rival.ended)
    site.breakpoints.release()
    return halted, rival


def test_each_command_runs_twice_at_once(site, files, by_commands, random):
    site.restore("opened")
    for step, arguments in month.commands(files).items():
        again = month.approval("deputy") if step == "approval" else arguments
        both = race(site, injectors.choose_breakpoint(random, by_commands[step].events), arguments, ("command", *again))

        assert [each.wait() for each in both] == [0, 0], [each.errors() for each in both]
        assert site.call("inspect") == by_commands[step].result


def test_two_commands_run_at_once_with_child_processes(site, files, by_commands, random):
    site.restore("contracts")
    steps = month.commands(files)
    site.command(*steps["readings"])
    for step in ("drafting", "approval"):
        again = month.approval("deputy") if step == "approval" else steps[step]
        point = random.choice(["commit", "committed"]), random.randint(3, month.CONTRACTS)
        halted, _pid = injectors.halt(site, point, "parallel_command", *steps[step])
        both = halted, site.start("parallel_command", *again)
        # A command whose child is halted keeps polling, so it is never idle. Any head start is a fair race.
        time.sleep(random.uniform(0, 1))
        site.breakpoints.release()

        assert [each.wait() for each in both] == [0, 0], [each.errors() for each in both]
        assert site.call("inspect") == by_commands[step].result


def test_a_second_import_of_new_contracts_waits_and_finds_them_stored(site, files):
    site.restore("opened")
    loading = month.commands(files)["contracts"]

    first, second = race(site, ("commit", 1), loading, ("command", *loading))

    assert "6 new" in first.output()
    assert "6 unchanged" in second.output()


@pytest.fixture(scope="session")
def amounts(_site, files, by_commands):
    """What each contract is billed on the first readings, and on the changed ones."""
    _site.restore("contracts")
    for arguments in (("load", "readings", files["changed"]), ("bill", month.MONTH), month.approval()):
        _site.command(*arguments)
    old, new = {row[0]: row[1] for row in by_commands["approval"].result["invoices"]}, _site.call("invoiced")
    assert all(old[contract] < new[contract] for contract in old)
    return old, new


@pytest.mark.parametrize(
    ("by_file", "point"),
    [
        # The first drafts have been checked and invoiced, but nobody else can see that yet.
        pytest.param(True, ("commit", 2), id="imported_before_a_commit"),
        pytest.param(True, None, id="imported", marks=pytest.mark.long_set),
        pytest.param(False, None, id="typed", marks=pytest.mark.long_set),
    ],
)
def test_readings_change_while_their_drafts_are_approved(site, files, by_commands, amounts, by_file, point, random):
    old, new = amounts
    site.restore("drafting")
    point = point or injectors.choose_breakpoint(random, by_commands["approval"].events)

    approver, clerk = race(site, point, month.approval(), ("action", "change_readings", files["changed"], by_file))

    too_late = clerk.answer()
    assert approver.wait() == (len(too_late) < month.CONTRACTS), approver.errors()
    assert site.call("invoiced") == {contract: old[contract] for contract in too_late}
    site.command(*month.approval())
    if too_late:
        drafted = site.command("correct", "--month", month.MONTH, "--user", "clerk", "--reason", "misread")
        site.command("correct", "--approve", drafted.split()[1], "--user", "approver")
    assert (site.call("invoiced"), site.call("inspect")["verify"]) == (new, [])
