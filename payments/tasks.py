from celery import shared_task
from django.utils import timezone

from payments.reminders import draft_reminders


@shared_task
def draft_letters() -> None:
    draft_reminders(timezone.localdate())
