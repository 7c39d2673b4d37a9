"""One month's work for six sample contracts, step by step, and what it gives when nothing disturbs it."""

from dataclasses import dataclass
from pathlib import Path

from tests.faults.breakpoints import ENDED
from tests.faults.services import until

SAMPLES = Path(__file__).parent.parent / "samples"
MONTH, CONTRACTS, EMAILED = "2025-05", 6, 4
# Polls without a new event, after which the sweep's turn is brought forward. Too early a sweep only repeats tasks.
IDLE_POLLS = 12


def write_files(folder):
    """Returns each file's path by its name."""
    heading, *contracts = (SAMPLES / "contracts.csv").read_text().splitlines()[: CONTRACTS + 1]
    delivery = [f"email,k{row}@example.test" if row < EMAILED else "," for row in range(CONTRACTS)]
    rows = [line.split(",") for line in (SAMPLES / "readings.csv").read_text().splitlines() if f",{MONTH}-" in line]
    readings = [(meter, day, int(value)) for meter, day, value, *_peaks in rows[:CONTRACTS]]
    files = {
        "contracts": [f"{heading},delivery,email", *map(",".join, zip(contracts, delivery, strict=True))],
        "readings": ["meter_no,date,reading", *(f"{meter},{day},{value}" for meter, day, value in readings)],
        "changed": ["meter_no,date,reading", *(f"{meter},{day},{value + 7}" for meter, day, value in readings)],
        # With no references, so that only their values tell a repeat.
        "payments": ["date,amount,method,customer_no", *(f"2025-06-02,{n}000,cash,C00000{n}" for n in (1, 2, 3, 4))],
    }
    for name, lines in files.items():
        (folder / f"{name}.csv").write_text("\n".join(lines) + "\n")
    return {name: folder / f"{name}.csv" for name in files}


def approval(user="approver"):
    return "approve", MONTH, "--user", user, "--release", "checked"


def commands(files):
    return {
        "contracts": ("load", "contracts", files["contracts"]),
        "readings": ("load", "readings", files["readings"]),
        "drafting": ("bill", MONTH),
        "approval": approval(),
        "rendering": ("render", MONTH),
        "payments": ("load", "payments", files["payments"]),
    }


@dataclass(frozen=True)
class Job:
    """A step as the workers do it: what starts it, the queues that it uses, and the deliveries that wait for it."""

    starter: tuple
    queues: str = "celery"
    states: tuple = ()


def jobs(files):
    return {
        "preview": Job(("upload_readings", files["readings"])),
        "readings": Job(("confirm_upload",)),
        "drafting": Job(("start_run", MONTH)),
        "approval": Job(("start_approval",)),
        "rendering": Job(("sweep",), "pdf", ("rendering",)),
        "mailing": Job(("sweep",), "mail", ("to_mail", "sending")),
    }


def queue(site, job):
    """Only this job's messages are left waiting, so that its events are the same each time."""
    site.kill_all()
    site.broker.empty()
    site.breakpoints.begin()
    site.call(*job.starter)


def run_worker(site, job):
    tasks = site.broker.waiting(job.queues)
    assert tasks
    site.breakpoints.begin()
    site.start("worker", job.queues)
    until(lambda: site.breakpoints.count(ENDED) >= tasks, "the worker")


def wait_until_idle(site, polls=IDLE_POLLS, or_until=lambda: False):
    """Waits until nothing has happened for a while."""
    seen = []

    def quiet():
        seen.append(site.breakpoints.total())
        return or_until() or (len(seen) > polls and seen[-polls] == seen[-1])

    until(quiet, "the processes to be idle")


def sweep_until_finished(site, job):
    """As the scheduler would, with the clock put forward instead of waiting for it."""
    for sweeps in range(1, 21):
        wait_until_idle(site, IDLE_POLLS * sweeps)
        site.breakpoints.set_clock(site.breakpoints.minutes_ahead() + 11)
        if not site.call("sweep_if_waiting", *job.states):
            return
    raise AssertionError(f"The work does not finish: {site.call('deliveries')}")


def resolve_unknown_mail(site, job):
    """What staff do about a mail that may not have gone: ask, and send it again if not. Returns how many there were."""
    unknown = [each for each in site.call("deliveries") if each["state"] == "unknown"]
    for each in unknown:
        arrived = any(recipient == each["email"] for recipient, *_pdf in site.mail.received)
        site.call("note_arrival" if arrived else "send_again", each["invoice__number"])
        sweep_until_finished(site, job)
    return len(unknown)


def assert_mailed_once(site):
    """Each customer who takes email has their own stored PDF, once."""
    expected = [
        (each["email"], f"{each['invoice__number']}.pdf", each["invoice__file__sha256"])
        for each in site.call("deliveries")
        if each["email"]
    ]
    assert len(expected) == EMAILED
    assert sorted(site.mail.received) == sorted(expected)


@dataclass(frozen=True)
class Undisturbed:
    events: dict
    result: dict


def by_commands(site, files):
    """Saves the stages that other tests start from, too."""
    site.restore("opened")
    steps = {}
    for name, arguments in commands(files).items():
        site.breakpoints.begin()
        site.command(*arguments)
        steps[name] = Undisturbed(site.breakpoints.counts(), site.call("inspect"))
        if name in ("contracts", "drafting"):
            site.save(name)
        if name == "approval":
            site.warm_up_pdfs()
    return steps


def by_workers(site, files):
    site.restore("contracts")
    steps = {}
    for name, job in jobs(files).items():
        queue(site, job)
        run_worker(site, job)
        steps[name] = Undisturbed(site.breakpoints.counts(), site.call("inspect"))
        assert not site.call("sweep_if_waiting", *job.states)
        if name == "rendering":
            site.save(name)
    assert_mailed_once(site)
    return steps
