from pathlib import Path
from typing import Any

from django.conf import settings
from django.core.management import CommandParser
from django.db import DatabaseError
from django.utils.translation import gettext as _

from office.commands import OfficeCommand
from operations.backup import outcome, series
from operations.backup.saving import back_up


class Command(OfficeCommand):
    help = "Copies the database, the PDFs and the secret key into a new folder. The office may be running."
    needs_init = False  # a backup must work before an upgrade's migrations are applied

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("folder", type=Path, metavar="FOLDER")
        parser.add_argument(
            "--dated", action="store_true", help="add a dated backup to FOLDER, and copy only the PDFs that are new"
        )

    def handle(self, *args: Any, folder: Path, dated: bool, **options: Any) -> None:
        with self.progress(_("Tables")) as on_progress:
            if dated:
                folder, manifest = series.add_backup(folder, on_progress)
            else:
                with outcome.failure_recorded():
                    manifest = back_up(folder, on_progress)
        figures = {"rows": sum(table["rows"] for table in manifest["tables"].values()), "path": folder}
        self.stdout.write(_("Backed up %(rows)s rows and the files to %(path)s. Keep it private.") % figures)
        if dated:
            self.stdout.write(
                _("PDFs copied: %(copied)s. Shared with the backup before: %(linked)s.") % manifest["pdfs"]
            )
        if public := settings.KENSHIN_BACKUP_PUBLIC_KEY:
            self.stdout.write(_("It is encrypted. Only the private key of %(public)s opens it.") % {"public": public})
        try:
            outcome.succeeded(folder, manifest)
        except DatabaseError as error:
            # A long import may hold SQLite's write lock, and the backup is good all the same.
            self.stderr.write(_("The backup is not in the audit trail: %(error)s") % {"error": error})
