from collections.abc import Iterator
from typing import Any

from django.utils.translation import gettext as _

from billing.documents.stored_pdfs import WITHOUT_PDF
from billing.invoices.issuing import PDFS_A_TASK
from billing.management.run_command import MonthCommand
from billing.models import Delivery
from billing.tasks import render_invoices
from office.batches import batched
from office.errors import Refused
from office.processes import processes_for, with_worker_processes
from tariffs.engine.periods import Month


class Command(MonthCommand):
    help = "Render the PDFs that a usage month's invoices still lack."

    def handle(self, *args: Any, month: Month, **options: Any) -> None:
        missing = Delivery.objects.filter(invoice__month=month, state__in=WITHOUT_PDF)
        # Workers start from the oldest, so the two meet in the middle.
        ids = list(missing.order_by("-pk").values_list("pk", flat=True))
        batches, missing = list(batched(ids, PDFS_A_TASK)), missing.filter(pk__lte=ids[0] if ids else 0)
        processes = processes_for(len(batches))

        def share(number: int) -> Iterator[int]:
            return (render_invoices(ids=some) for some in batches[number::processes])

        with with_worker_processes(processes, share), self.progress("PDF") as on_progress:
            on_progress(0, len(ids))
            for count, _rendered in enumerate(share(0), 1):
                on_progress(min(count * processes * PDFS_A_TASK, len(ids)), len(ids))
        for left in batched(list(missing.filter(problem="").values_list("pk", flat=True)), PDFS_A_TASK):
            render_invoices(ids=left)
        if failed := list(missing.exclude(problem="").select_related("invoice")[:20]):
            raise Refused("\n".join(f"{delivery.invoice}: {delivery.problem}" for delivery in failed))
        self.stdout.write(_("%(count)s PDFs rendered.") % {"count": len(ids)})
