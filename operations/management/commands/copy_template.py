import shutil
from typing import Any

from django.conf import settings
from django.core.management import CommandParser
from django.utils.translation import gettext as _

from office.commands import OfficeCommand
from office.errors import Refused
from operations.home import TEMPLATE_ROOT


class Command(OfficeCommand):
    help = "Copies a template into the data folder, where your edits take its place. Without a name, lists them."
    needs_init = False

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("name", nargs="?", help="such as pdf/invoice.html")

    def handle(self, *args: Any, name: str | None, **options: Any) -> None:
        names = sorted(str(path.relative_to(TEMPLATE_ROOT)) for path in TEMPLATE_ROOT.rglob("*.*"))
        if name is None:
            self.stdout.write("\n".join(names))
            return
        if name not in names:
            raise Refused(_("There is no template “%(name)s”. Give no name to list them.") % {"name": name})
        copy = settings.KENSHIN_HOME / "templates" / name
        if copy.exists():
            raise Refused(_("%(path)s is already there. Delete it first to start again.") % {"path": copy})
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(TEMPLATE_ROOT / name, copy)
        self.stdout.write(_("Edit %(path)s, then restart Kenshin.") % {"path": copy})
