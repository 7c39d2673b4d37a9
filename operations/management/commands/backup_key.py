from pathlib import Path
from typing import Any

from django.core.management import CommandParser
from django.utils.translation import gettext as _

from office.commands import OfficeCommand
from operations.backup.encryption import make_key


class Command(OfficeCommand):
    help = "Writes a new private key for backups to a file, and prints the setting with its public key."
    needs_init = False

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("file", type=Path, metavar="FILE")

    def handle(self, *args: Any, file: Path, **options: Any) -> None:
        self.stdout.write(f"KENSHIN_BACKUP_PUBLIC_KEY={make_key(file)}")
        advice = _("Keep %(path)s in two safe places, away from this server. No backup can be restored without it.")
        self.stderr.write(advice % {"path": file})
