from typing import Any

from config.cli import calc
from office.commands import OfficeCommand


class Command(OfficeCommand):
    """Here for the help's sake: a plain `kenshin calc` is answered before Django loads."""

    help = "Prices requests from standard input: one JSON object a line in, one a line out. Needs no database."
    needs_init = False

    def handle(self, *args: Any, **options: Any) -> None:
        calc()
