"""Each task is idempotent: it may be delivered twice, and the database says what is left to do."""

from celery import shared_task

from office.broker import wake
from switching import going_live
from switching.comparing import comparisons


@shared_task
def compare(*, comparison_id: int) -> None:
    comparisons.work_on(comparison_id)


@shared_task
def delete_trial_files() -> None:
    going_live.delete_trial_files()


@shared_task
def sweep() -> None:
    wake(compare.name, *({"comparison_id": pk} for pk in comparisons.waiting().values_list("pk", flat=True)))
    going_live.delete_trial_files()
