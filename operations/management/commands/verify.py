from argparse import ArgumentParser
from typing import Any

from django.utils import timezone
from django.utils.translation import gettext as _

from billing.earlier_editions import differences_under_current_rules
from billing.management.run_command import usage_month
from billing.models import Invoice, InvoiceFile, ReissueFile
from office.commands import OfficeCommand
from office.errors import Refused
from operations.verification import differences
from tariffs.engine.periods import Month


class Command(OfficeCommand):
    help = "Work out every issued charge again, and check the numbering, the ledger and the PDFs."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--month", type=usage_month, metavar="YYYY-MM", help="only this usage month")

    def handle(self, *args: Any, month: Month | None, **options: Any) -> None:
        found = 0
        for difference in differences(month):
            self.stderr.write(difference)
            found += 1
        if found:
            raise Refused(_("Differences found: %(count)s.") % {"count": found})
        if month:
            text = _("No difference in the %(invoices)s invoices of %(month)s, their ledger and their PDFs.")
            self.stdout.write(text % {"month": month, "invoices": Invoice.objects.filter(month=month).count()})
            return
        counts = {
            "invoices": Invoice.objects.count(),
            "files": InvoiceFile.objects.count() + ReissueFile.objects.count(),
        }
        self.stdout.write(_("No difference in %(invoices)s invoices, their ledger and %(files)s PDFs.") % counts)
        for count, line in enumerate(differences_under_current_rules(timezone.localdate())):
            if not count:
                self.stdout.write(_("Right under the rules that priced them, but different today:"))
            self.stdout.write(line)
