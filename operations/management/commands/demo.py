from typing import Any

from django.conf import settings
from django.core.management import CommandParser
from django.db import transaction
from django.utils import timezone, translation
from django.utils.translation import gettext as _

from office.commands import OfficeCommand
from operations.demo import folder, setup
from operations.demo.history import History
from operations.serving import serve, sole_server


class Command(OfficeCommand):
    help = "Builds a sample office afresh in a data folder of its own, and serves it on this machine only."
    needs_init = False

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--no-serve", action="store_true", help="build it and stop")
        parser.add_argument("--port", type=int, default=8000, help="default: %(default)s")

    def handle(self, *args: Any, no_serve: bool, port: int, **options: Any) -> None:
        with sole_server():
            folder.start_afresh()
            # The audit trail stores names in the active language, and the sample staff work in Japanese.
            with transaction.atomic(), self.progress(_("Sample office")) as on_progress, translation.override("ja"):
                passwords = setup.make_users()
                History(timezone.localdate()).play(on_progress)
            folder.forget_tasks()

        def announce() -> None:
            self.stdout.write(_("The sample office (見本) is in %(home)s.") % {"home": settings.KENSHIN_HOME})
            self.stdout.write(
                _("Last month's PDFs: %(folder)s") % {"folder": settings.KENSHIN_HOME / "files" / "invoices"}
            )
            self.stdout.write(_("Log in as one of these users. Start with the approver, who has a month to review."))
            for name, password in passwords.items():
                self.stdout.write(f"  {name:<10}{password}")
            if no_serve:
                self.stdout.write(
                    _("To serve it: KENSHIN_HOME=%(home)s kenshin serve") % {"home": settings.KENSHIN_HOME}
                )
            else:
                self.stdout.write(_("Kenshin is at http://%(bind)s/ (Ctrl-C stops it).") % {"bind": bind})
            self.stdout.flush()

        bind = f"127.0.0.1:{port}"
        if no_serve:
            announce()
        else:
            serve(bind, on_ready=announce)
