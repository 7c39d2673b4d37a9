from typing import Any

from django.core.management import CommandParser
from django.utils import timezone
from django.utils.translation import gettext as _

from billing.management.run_command import usage_month
from office.commands import OfficeCommand, user_named
from office.errors import Refused
from operations.management.commands.export import _supplier
from switching import going_live, trials


class Command(OfficeCommand):
    help = "Starts a trial beside the old system, or ends it and removes all that it issued."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("action", choices=["start", "go-live"])
        parser.add_argument("suppliers", nargs="+", metavar="SUPPLIER", help="a supplier's code")
        parser.add_argument("--user", required=True, metavar="NAME", help="an approver")
        parser.add_argument("--until", type=usage_month, metavar="YYYY-MM", help="the old system's last usage month")
        parser.add_argument("--balances", choices=["keep", "remove"], help="needed if opening balances are loaded")

    def handle(self, *args: Any, action: str, suppliers: list[str], user: str, **options: Any) -> None:
        actor, found = user_named(user), list(map(_supplier, suppliers))
        if action == "start":
            trials.start_trial(found, actor=actor)
            self.stdout.write(_("The trial has begun."))
            return
        if not options["until"]:
            raise Refused(_("Give the last usage month that the old system billed, with --until."))
        keep = options["balances"] and options["balances"] == "keep"
        going_live.go_live(found, options["until"], keep_balances=keep, actor=actor, today=timezone.localdate())
        going_live.delete_trial_files()
        self.stdout.write(_("The trial is over. Load the last history and the balances, and check the sign-off."))
