"""The Celery application. Each app's `tasks` module is found when a worker starts."""

import os
from typing import Any

from celery import Celery, signals
from kombu.transport import TRANSPORT_ALIASES

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "config.settings")
os.environ.setdefault("CELERY_SKIP_CHECKS", "1")  # they would load the whole admin into each worker
TRANSPORT_ALIASES["filesystem"] = "operations.embedded_broker:Transport"

app = Celery("kenshin")
app.config_from_object("django.conf:settings", namespace="CELERY")
app.autodiscover_tasks()
# The current app is thread-local; other threads use the default app.
app.set_default()


@signals.setup_logging.connect
def keep_django_logging(**_: Any) -> None:
    """Having a receiver stops Celery from replacing the formatter that keeps personal data out."""


@signals.celeryd_after_setup.connect
def stand_in_for_mail_worker(**_: Any) -> None:
    """If there is no mail worker, the `pdf` worker takes the `mail` queue too, so that mail is still sent."""
    from django.conf import settings

    queues = app.amqp.queues
    if "pdf" in queues.consume_from and not settings.KENSHIN_MAIL_WORKER:
        queues.select_add(queues["mail"])


@signals.worker_init.connect
def use_own_pool(**_: Any) -> None:
    # Imported here, since only workers need them.
    from celery.concurrency.prefork import TaskPool

    from operations.pool import Pool

    TaskPool.BlockingPool = Pool
