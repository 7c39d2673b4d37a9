from typing import Any

from django.core.management import CommandParser

from office.commands import OfficeCommand
from tariffs import calc_command


class Command(OfficeCommand):
    """Exists so that `kenshin help` lists it. `kenshin calc` itself runs before Django loads."""

    help = calc_command.HELP
    needs_init = False

    def add_arguments(self, parser: CommandParser) -> None:
        calc_command.add_arguments(parser)

    def handle(self, *args: Any, **options: Any) -> None:
        calc_command.run(options["tariff"])
