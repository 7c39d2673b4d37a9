from typing import Any

from django.core.management import CommandParser
from django.utils.translation import gettext as _

from office.commands import OfficeCommand, user_named
from signin.codes import reset


class Command(OfficeCommand):
    help = "Forgets a user's authenticator app, so that they can set up two-step sign-in anew."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("name", metavar="USER")
        parser.add_argument("--reason", required=True, help="for the audit trail")

    def handle(self, *args: Any, name: str, reason: str, **options: Any) -> None:
        reset(user_named(name), reason=reason, actor=None)
        self.stdout.write(_("Two-step sign-in was reset for %(user)s.") % {"user": name})
