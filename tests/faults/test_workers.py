"""A real worker meets a fault at a seeded breakpoint of each step of a month, and the sweep alone recovers."""

import pytest

from tests.faults import injectors, month

MIXED = {
    "preview": injectors.unmount_storage,
    "readings": injectors.kill_all,
    "drafting": injectors.break_broker,
    "approval": injectors.break_database,
    "rendering": injectors.fill_disk,
    "mailing": injectors.unmount_storage,
}
ROUNDS = injectors.rounds(
    MIXED,
    injectors.kill,
    injectors.kill_all,
    injectors.drop_connections,
    injectors.fill_disk,
    injectors.unmount_storage,
    injectors.empty_broker,
    injectors.restart_redis,
)
# After these, the process cannot note that a mail went.
LEAVE_MAIL_UNKNOWN = (injectors.kill, injectors.kill_all, injectors.fill_disk)


@pytest.mark.parametrize("fault_at", ROUNDS)
def test_the_work_finishes_by_itself(site, files, by_workers, fault_at, random):
    site.restore("contracts")
    for step, job in month.jobs(files).items():
        month.queue(site, job)
        worker = run_with_fault(site, job, fault_at[step], injectors.choose_breakpoint(random, by_workers[step].events))
        if step == "mailing":
            assert month.resolve_unknown_mail(site, job) <= (fault_at[step] in LEAVE_MAIL_UNKNOWN)

        assert site.call("inspect") == by_workers[step].result, worker.errors()
        assert not worker.ended(), worker.errors()
    month.assert_mailed_once(site)


def run_with_fault(site, job, how, point):
    worker, pid = injectors.halt(site, point, "worker", job.queues)
    with how(site, pid):
        site.breakpoints.release()
        month.wait_until_idle(site)
    if how is injectors.kill_all:
        worker = site.start("worker", job.queues)
    month.sweep_until_finished(site, job)
    return worker


def test_a_mail_is_left_as_unknown_only_if_its_worker_died_while_handing_it_over(site, files, by_workers):
    site.restore("rendering")
    job, states = month.jobs(files)["mailing"], []
    for point in (("connect", 1), ("send", 1), ("sent", 1)):
        month.queue(site, job)
        injectors.halt(site, point, "worker", job.queues)
        site.kill_all()
        site.breakpoints.set_clock(site.breakpoints.minutes_ahead() + 3)  # until the dead sender's turn is over
        states.append([each["state"] for each in site.call("deliveries")].count("sending"))
    site.breakpoints.release()
    site.start("worker", job.queues)
    month.sweep_until_finished(site, job)

    assert (states, len(site.mail.received)) == ([0, 1, 2], month.EMAILED - 1)
    assert month.resolve_unknown_mail(site, job) == 2
    month.assert_mailed_once(site)


def test_incident_every_task_is_delivered_twice(site, files, by_workers):
    site.restore("contracts")
    for step, job in month.jobs(files).items():
        month.queue(site, job)
        site.broker.double(job.queues)
        month.run_worker(site, job)

        assert site.call("inspect") == by_workers[step].result
    month.assert_mailed_once(site)
