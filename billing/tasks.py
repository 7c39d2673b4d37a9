"""Every task is short and idempotent: it may be delivered twice, and the database says what is left to do."""

import gc

from celery import shared_task
from django.utils import timezone

from billing.charges import runs, schedule
from billing.charges.compensation.risks import assess_risks
from billing.documents import mailing, print_runs, stored_pdfs
from billing.invoices import reissues
from billing.invoices.issuing import PDFS_A_TASK
from billing.models import Delivery, Run
from billing.notices import papers
from billing.notices.due import list_revisions
from office.batches import batched
from office.broker import reset_backoff, wake
from office.db.statistics import MANY_ROWS

# The most PDFs that one sweep queues. It takes the newest, since a backlog is already queued oldest first.
MOST_PDFS_PER_SWEEP = 1000


@shared_task
def work_on_run(*, run_id: int) -> bool:
    worked = runs.work_on(run_id, timezone.localdate())
    if worked:
        done, total = Run(pk=run_id).progress()
        if done == total >= MANY_ROWS:
            wake("office.tasks.refresh_statistics", {})  # staff open the run's pages next, and need good query plans
    return worked


@shared_task
def draft_billable() -> None:
    schedule.start_daily_runs(Run.Kind.GAS, timezone.localdate())


@shared_task
def settle_due() -> None:
    schedule.start_daily_runs(Run.Kind.SETTLEMENT, timezone.localdate())


@shared_task
def assess_contracts() -> None:
    assess_risks(timezone.localdate())


@shared_task
def correct_particulars(*, run_id: int) -> bool:
    return reissues.work_on(run_id, timezone.localdate())


@shared_task
def render_invoices(*, ids: list[int]) -> int:
    rendered = stored_pdfs.render_missing(ids)
    gc.collect(1)  # otherwise garbage from the PDFs builds up, and the process never returns that memory
    return rendered


@shared_task
def mail_invoices(*, ids: list[int]) -> None:
    mailing.send_due(ids)


@shared_task
def merge_print_batch() -> None:
    print_runs.merge_next()
    gc.collect()  # the pages refer to each other, and would outlive the next batches


@shared_task
def render_notices() -> None:
    papers.render_next(timezone.localdate())
    gc.collect(1)


@shared_task
def sweep_notices() -> None:
    """Lists the notices of revisions, and requeues what was left undone."""
    list_revisions()
    if papers.to_render().exists():
        wake(render_notices.name, {})
    if mailing.notices_to_mail().exists():
        wake(mail_invoices.name, {"ids": []})


@shared_task
def sweep() -> None:
    """Requeues work that a lost message, a dead worker or a temporary failure left undone."""
    reset_backoff()
    schedule.resume_runs()
    reissues.resume_runs()
    mailing.mark_stalled_sends_unknown()
    unrendered = Delivery.objects.filter(state=Delivery.State.RENDERING)
    ids = unrendered.order_by("-pk").values_list("pk", flat=True)[:MOST_PDFS_PER_SWEEP]
    wake(render_invoices.name, *({"ids": some} for some in batched(ids, PDFS_A_TASK)))
    # One is enough, for the task goes on until no mail is due.
    if due := list(mailing.due_mails().values_list("pk", flat=True)[:1]):
        wake(mail_invoices.name, {"ids": due})
    print_runs.sweep()
