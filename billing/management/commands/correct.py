from argparse import ArgumentParser
from typing import Any

from django.utils import timezone
from django.utils.translation import gettext as _

from billing.invoices.corrections.correcting import approve_correction, propose_correction, sites_invoiced_in
from billing.management.run_command import usage_month
from billing.models import Correction
from contracts.models import Contract
from office.commands import OfficeCommand, user_named
from office.errors import Refused


class Command(OfficeCommand):
    help = "Draft a correction of the issued invoices that would come out differently today, or approve one."

    def add_arguments(self, parser: ArgumentParser) -> None:
        scope = parser.add_mutually_exclusive_group(required=True)
        scope.add_argument("--contract", nargs="+", metavar="NUMBER", help="these contracts' supply points")
        scope.add_argument("--month", type=usage_month, metavar="YYYY-MM", help="all that were invoiced for this month")
        scope.add_argument("--approve", type=int, metavar="ID", help="approve that drafted correction")
        parser.add_argument("--user", required=True, metavar="NAME")
        parser.add_argument("--reason", default="")
        parser.add_argument("--waive-undercharge", action="store_true")

    def handle(self, *args: Any, **options: Any) -> None:
        actor, today = user_named(options["user"]), timezone.localdate()
        if options["approve"] is not None:
            if not (correction := Correction.objects.filter(pk=options["approve"]).first()):
                raise Refused(
                    _("There is no %(what)s “%(code)s”.") % {"what": _("correction"), "code": options["approve"]}
                )
            documents = approve_correction(correction, actor=actor, today=today)
            self.stdout.write(_("%(count)s documents issued.") % {"count": len(documents)})
            return
        sites = dict(
            Contract.objects.filter(number__in=options["contract"] or ()).values_list("number", "supply_point")
        )
        for number in set(options["contract"] or ()) - sites.keys():
            raise Refused(_("There is no %(what)s “%(code)s”.") % {"what": _("contract"), "code": number})
        correction = propose_correction(
            sites.values() or sites_invoiced_in(options["month"]),
            since=options["month"],
            reason=options["reason"],
            waive_undercharge=options["waive_undercharge"],
            actor=actor,
            today=today,
        )
        for charge in correction.charges.exclude(flags="").select_related("contract"):
            self.stderr.write(f"{charge}: {' '.join(charge.note_texts())}")
        old, new = correction.totals()
        figures = {"id": correction.pk, "count": correction.cancels.count(), "old": f"{old:,}", "new": f"{new:,}"}
        self.stdout.write(
            _("Correction %(id)s cancels %(count)s charges of %(old)s yen and bills %(new)s yen.") % figures
        )
