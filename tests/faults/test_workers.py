"""A real worker is harmed at a seeded moment of each step of a month, and the sweep alone has the work finished."""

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
SILENCING = (injectors.kill, injectors.kill_all, injectors.fill_disk)


@pytest.mark.parametrize("harm_at", ROUNDS)
def test_the_work_finishes_by_itself(site, files, by_workers, harm_at, random):
    site.restore("contracts")
    for step, job in month.jobs(files).items():
        month.queue(site, job)
        worker = harm(site, job, harm_at[step], injectors.choose_moment(random, by_workers[step].events))
        if step == "mailing":
            assert month.resolve_unknown_mail(site, job) <= (harm_at[step] in SILENCING)

        assert site.staff("inspect") == by_workers[step].result, worker.errors()
        assert not worker.ended(), worker.errors()
    month.assert_mailed_once(site)


def harm(site, job, how, moment):
    worker, pid = injectors.halt(site, moment, "worker", job.queues)
    with how(site, pid):
        site.moments.release()
        month.lull(site)
    if how is injectors.kill_all:
        worker = site.start("worker", job.queues)
    month.sweep_until_finished(site, job)
    return worker


def test_a_mail_is_left_as_unknown_only_if_its_worker_died_while_handing_it_over(site, files, by_workers):
    site.restore("rendering")
    job, states = month.jobs(files)["mailing"], []
    for moment in (("connect", 1), ("send", 1), ("sent", 1)):
        month.queue(site, job)
        injectors.halt(site, moment, "worker", job.queues)
        site.kill_all()
        site.moments.set_clock(site.moments.minutes_ahead() + 3)  # until the dead sender's turn is over
        states.append([each["state"] for each in site.staff("deliveries")].count("sending"))
    site.moments.release()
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
        month.work_off(site, job)

        assert site.staff("inspect") == by_workers[step].result
    month.assert_mailed_once(site)
