from contextlib import suppress

from celery import shared_task


@shared_task
def back_up() -> None:
    # Imported here, since most workers never need them.
    from operations.backup import outcome, series

    with suppress(outcome.AlreadyRunning):
        series.back_up_if_due()
