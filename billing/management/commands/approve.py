from argparse import ArgumentParser
from typing import Any

from django.utils.translation import gettext as _

from billing.charges.runs import start_approval
from billing.charges.waiting import Waiting, missing_sites, ready_to_approve
from billing.management.run_command import MonthCommand
from billing.models.charges import FLAGGED, Charge, State
from office.access import require_reason
from office.commands import user_named
from office.errors import Refused
from tariffs.engine.periods import Month

SITES_SHOWN = 20


class Command(MonthCommand):
    help = "Approve a usage month's drafts and issue their invoices."

    def add_arguments(self, parser: ArgumentParser) -> None:
        super().add_arguments(parser)
        parser.add_argument("--user", required=True, metavar="NAME", help="the approver")
        parser.add_argument("--release", metavar="REASON", help="approve flagged drafts too, for this reason")
        parser.add_argument(
            "--without-waiting", metavar="REASON", help="issue billing groups' invoices without their missing sites"
        )

    def handle(self, *args: Any, month: Month, user: str, release: str | None, **options: Any) -> None:
        actor, reason = user_named(user), "" if release is None else require_reason(release)
        charges = Charge.objects.filter(month=month)
        hurry = "" if options.get("without_waiting") is None else require_reason(options["without_waiting"])
        selection, waiting = ready_to_approve(charges, flagged_too=bool(reason), without_waiting=bool(hurry))
        run = start_approval(selection, actor=actor, release=reason, month=month, without_waiting=hurry)
        self.work_through(run)
        for remark in run.remarks()[:50]:
            self.stderr.write(remark)
        for each in waiting:
            self.name_missing_sites(each)
        if waiting and not hurry:
            self.stdout.write(_("To issue their invoices without those sites, give --without-waiting."))
        if not reason and (flagged := charges.filter(FLAGGED, state=State.DRAFT).count()):
            self.stdout.write(
                _("%(count)s flagged drafts are left. Review them, or give --release.") % {"count": flagged}
            )
        if refused := run.tally()["refused"]:
            raise Refused(_("%(count)s drafts could not be approved.") % {"count": refused})

    def name_missing_sites(self, waiting: Waiting) -> None:
        names = {"group": f"{waiting.group} ({waiting.group.customer.number})", "count": len(waiting.sites)}
        self.stdout.write(_("Sites missing from the billing group %(group)s: %(count)s") % names)
        for missing in missing_sites(waiting.sites[:SITES_SHOWN], waiting.month):
            self.stdout.write(f"  {missing.contract}: {missing.cause}")
