from typing import Any

from django.utils.translation import gettext as _

from billing.documents import WITHOUT_PDF
from billing.issuing import PDFS_A_TASK
from billing.management.run_command import MonthCommand
from billing.models import Delivery
from billing.tasks import render_invoices
from office.batches import batched
from office.errors import Refused
from tariffs.engine.periods import Month


class Command(MonthCommand):
    help = "Render the PDFs that a usage month's invoices still lack."

    def handle(self, *args: Any, month: Month, **options: Any) -> None:
        missing = Delivery.objects.filter(invoice__month=month, state__in=WITHOUT_PDF)
        # Workers start from the oldest, so the two meet in the middle.
        ids, done = list(missing.order_by("-pk").values_list("pk", flat=True)), 0
        with self.progress("PDF") as on_progress:
            on_progress(0, len(ids))
            for some in batched(ids, PDFS_A_TASK):
                render_invoices(ids=some)
                on_progress(done := done + len(some), len(ids))
        if ids and (failed := list(missing.filter(pk__lte=ids[0]).exclude(problem="").select_related("invoice")[:20])):
            raise Refused("\n".join(f"{delivery.invoice}: {delivery.problem}" for delivery in failed))
        self.stdout.write(_("%(count)s PDFs rendered.") % {"count": len(ids)})
