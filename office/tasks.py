"""Each task is idempotent: it may be delivered twice, and the database says what is left to do."""

from celery import shared_task
from django.utils import timezone

from office.db import statistics
from office.imports import uploads


@shared_task
def work_on_upload(*, upload_id: int) -> None:
    uploads.work_on(upload_id)


@shared_task
def sweep_uploads() -> None:
    uploads.sweep(timezone.now())


@shared_task
def refresh_statistics() -> None:
    statistics.refresh_statistics()
