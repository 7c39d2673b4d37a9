"""What the commands that work through a run share."""

from argparse import ArgumentParser, ArgumentTypeError
from functools import partial
from typing import Any

from django.db import connection
from django.utils.translation import gettext as _

from billing.charges import runs, tallies
from billing.charges.drafting import kinds_drafted
from billing.models import Run
from billing.models.charges import Charge, State
from billing.tasks import work_on_run
from office.commands import OfficeCommand
from office.processes import processes_for, with_worker_processes
from tariffs.engine.periods import Month

HOLDS_SHOWN = 20


def usage_month(text: str) -> Month:
    try:
        return Month.parse(text)
    except ValueError as error:
        raise ArgumentTypeError(str(error)) from error


class MonthCommand(OfficeCommand):
    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("month", type=usage_month, metavar="YYYY-MM", help="the usage month")

    def work_through(self, run: Run) -> None:
        """The command runs the task itself, so it needs no Celery worker. Any that are running share the work."""
        work = partial(work_on_run, run_id=run.pk)
        # SQLite has one writer at a time.
        processes = processes_for(run.chunks.count()) if connection.vendor == "postgresql" else 1
        with (
            with_worker_processes(processes, lambda _n: iter(work, False)),
            self.progress(run.get_kind_display()) as progress,
        ):
            runs.finish(run, work, progress)
        summary = ", ".join(f"{label}: {count:,}" for label, count in tallies.described(run.tally()))
        self.stdout.write(f"{run.month} {summary or _('nothing to do')}")


class DraftCommand(MonthCommand):
    kind: str

    def handle(self, *args: Any, month: Month, **options: Any) -> None:
        self.work_through(runs.start_run(self.kind, month, actor=None))
        held = Charge.objects.filter(month=month, state=State.HELD, kind__in=kinds_drafted(self.kind))
        shown = list(held.select_related("contract").order_by("id")[:HOLDS_SHOWN])
        for charge in shown:
            self.stdout.write(f"  {charge.contract} {_('held')}: {' '.join(charge.note_texts())}")
        if (more := held.count() - len(shown)) > 0:
            self.stdout.write("  " + _("… and %(count)s more") % {"count": more})
