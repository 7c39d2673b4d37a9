from typing import Any

from celery import Task, shared_task, signals
from django.core.management import call_command
from django.db import connection

from billing.unbilled import listing
from frontdesk.dashboard import snapshot
from office import heartbeats
from office.broker import wake


@shared_task
def ping_worker() -> None:
    """Does nothing: finishing any task records the worker's heartbeat."""


@shared_task
def ping_pdf_worker() -> None:
    """The same, routed to the PDFs' queue."""


@shared_task
def ping_mail_worker() -> None:
    """The same, routed to the mail's queue."""


@shared_task
def forget_sessions() -> None:
    call_command("clearsessions")


@shared_task
def count_for_dashboard() -> None:
    if snapshot.is_large():
        snapshot.recount()


@shared_task
def find_unbilled_gas() -> None:
    listing.refresh()


@signals.task_postrun.connect
def hear_worker(task: Task, **_: Any) -> None:
    queue = (task.request.delivery_info or {}).get("routing_key")
    if queue in heartbeats.WORKER_OF_QUEUE and not task.request.is_eager:
        heartbeats.record_heartbeat(heartbeats.WORKER_OF_QUEUE[queue])


def hear_scheduler(**_: Any) -> None:
    heartbeats.record_heartbeat(heartbeats.SCHEDULER)
    connection.close()


@signals.beat_init.connect
def start_pinging(**_: Any) -> None:
    signals.after_task_publish.connect(hear_scheduler)
    # Ping at once. The scheduled pings are a minute away, and the workers would look dead until then.
    for ping in (ping_worker, ping_pdf_worker, ping_mail_worker):
        wake(ping.name, {})
