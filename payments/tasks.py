from celery import shared_task
from django.utils import timezone

from payments import cards, debits
from payments.reminders import draft_reminders


@shared_task
def draft_letters() -> None:
    draft_reminders(timezone.localdate())


@shared_task
def make_debit_request(*, request_id: int) -> None:
    debits.make_request(request_id)


@shared_task
def make_card_list(*, list_id: int) -> None:
    cards.complete_list(list_id)


@shared_task
def sweep_debit_requests() -> None:
    debits.wake_stalled(timezone.now())
    cards.wake_stalled(timezone.now())
