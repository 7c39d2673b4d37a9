from argparse import ArgumentParser
from typing import Any

from django.utils.translation import gettext as _

from billing.charges.runs import start_approval
from billing.charges.selection import Selection
from billing.management.run_command import MonthCommand
from billing.models.charges import FLAGGED, Charge, State
from office.access import require_reason
from office.commands import user_named
from office.errors import Refused
from tariffs.engine.periods import Month


class Command(MonthCommand):
    help = "Approve a usage month's drafts and issue their invoices."

    def add_arguments(self, parser: ArgumentParser) -> None:
        super().add_arguments(parser)
        parser.add_argument("--user", required=True, metavar="NAME", help="the approver")
        parser.add_argument("--release", metavar="REASON", help="approve flagged drafts too, for this reason")

    def handle(self, *args: Any, month: Month, user: str, release: str | None, **options: Any) -> None:
        actor, reason = user_named(user), "" if release is None else require_reason(release)
        charges = Charge.objects.filter(month=month)
        run = start_approval(Selection.of(charges, flagged_too=bool(reason)), actor=actor, release=reason, month=month)
        self.work_through(run)
        for remark in run.remarks()[:50]:
            self.stderr.write(remark)
        if flagged := charges.filter(FLAGGED, state=State.DRAFT).count():
            self.stdout.write(
                _("%(count)s flagged drafts are left. Review them, or give --release.") % {"count": flagged}
            )
        if refused := run.tally()["refused"]:
            raise Refused(_("%(count)s drafts could not be approved.") % {"count": refused})
