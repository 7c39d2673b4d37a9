from celery import shared_task
from django.utils import timezone

from contracts.renewal import renew_due


@shared_task
def renew_contracts() -> None:
    renew_due(timezone.localdate())
