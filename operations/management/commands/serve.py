from typing import Any

from django.core.management import CommandParser
from django.utils.translation import gettext as _

from office.commands import OfficeCommand
from operations.serving import DEFAULT_BIND, serve


class Command(OfficeCommand):
    help = "Runs the web server, the workers and the scheduler until it is stopped."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--bind", default=DEFAULT_BIND, metavar="ADDRESS:PORT", help="default: %(default)s")

    def handle(self, *args: Any, bind: str, **options: Any) -> None:
        def announce() -> None:
            self.stdout.write(_("Kenshin is at http://%(bind)s/ (Ctrl-C stops it).") % {"bind": bind})
            self.stdout.flush()

        serve(bind, on_ready=announce)
