from pathlib import Path
from typing import Any

from django.core.management import CommandParser
from django.db import DatabaseError
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from office import audit
from office.commands import OfficeCommand
from office.db.guards import migrations_pending
from operations.backup.saving import back_up


class Command(OfficeCommand):
    help = "Copies the database, the PDFs and the secret key into a new folder. The office may be running."
    needs_init = False  # a backup must work before an upgrade's migrations are applied

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("folder", type=Path, metavar="FOLDER")

    def handle(self, *args: Any, folder: Path, **options: Any) -> None:
        with self.progress(_("Tables")) as on_progress:
            manifest = back_up(folder, on_progress)
        figures = {"rows": sum(table["rows"] for table in manifest["tables"].values()), "path": folder}
        self.stdout.write(_("Backed up %(rows)s rows and the files to %(path)s. Keep it private.") % figures)
        try:
            if not migrations_pending():
                audit.record(None, gettext_noop("Made a backup"), str(folder.resolve()))
        except DatabaseError as error:
            # A long import may hold SQLite's write lock, and the backup is good all the same.
            self.stderr.write(_("The backup is not in the audit trail: %(error)s") % {"error": error})
