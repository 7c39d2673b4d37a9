from typing import Any

from django.core.management import CommandParser
from django.utils.translation import gettext as _

from office.commands import OfficeCommand, user_named
from signin.lockout import unlock


class Command(OfficeCommand):
    help = "Lets a user who gave too many wrong passwords try again."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("name", metavar="USER")

    def handle(self, *args: Any, name: str, **options: Any) -> None:
        was_locked = unlock(user_named(name), actor=None)
        message = _("%(user)s may log in again.") if was_locked else _("%(user)s was not locked out.")
        self.stdout.write(message % {"user": name})
