import os
from pathlib import Path
from typing import Any

from django.conf import settings
from django.core.management import CommandParser, call_command
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from office import audit
from office.commands import OfficeCommand
from operations.backup.folder import SECRET_KEY, Reader, checked_manifest
from operations.backup.restoring import restore
from operations.serving import sole_server


class Command(OfficeCommand):
    help = "Restores a backup into an empty database and data folder, and upgrades it to this version."
    needs_init = False

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("folder", type=Path, metavar="FOLDER")
        parser.add_argument("--check", action="store_true", help="only compare the backup with its checksums")
        parser.add_argument("--key", type=Path, metavar="FILE", help="the private key, for an encrypted backup")

    def handle(self, *args: Any, folder: Path, check: bool, key: Path | None, **options: Any) -> None:
        if check:
            manifest = Reader(folder, key).manifest if key else checked_manifest(folder)
            self.stdout.write(_("The backup of %(made)s is whole.") % manifest)
            if "public_key" in manifest and not key:
                self.stdout.write(_("It is encrypted. Add --key to check that your key opens it."))
            return
        with sole_server():
            with self.progress(_("Tables")) as on_progress:
                manifest = restore(folder, on_progress, key_file=key)
            call_command("init", verbosity=0)
        audit.record(None, gettext_noop("Restored a backup"), str(folder.resolve()), made=manifest["made"])
        self.stdout.write(_("Restored the backup of %(made)s. Next, run `kenshin verify`.") % manifest)
        if os.environ.get("KENSHIN_SECRET_KEY", "") not in ("", (settings.KENSHIN_HOME / SECRET_KEY).read_text()):
            self.stderr.write(_("KENSHIN_SECRET_KEY is not the backup's key, which is now in the data folder."))
