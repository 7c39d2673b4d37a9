import os
import sys
from pathlib import Path
from typing import Any, NoReturn

from django.core.management import BaseCommand

from operations.home import IS_CHECKOUT, SOURCE_ROOT

SERIAL_OPTIONS = ("-n", "--numprocesses", "-k", "-s", "--pdb", "--trace", "--co", "--lf", "--last-failed", "no:xdist")


class Command(BaseCommand):
    help = "Runs the test suite with pytest, which gets any further arguments. In a checkout only."
    requires_system_checks: list[str] = []

    def run_from_argv(self, argv: list[str]) -> None:
        self.handle(*argv[2:])

    def handle(self, *arguments: str, **options: Any) -> NoReturn:
        if not IS_CHECKOUT:
            sys.exit("kenshin: the tests are not installed. Run ./kenshin test in a checkout.")
        # The suite has settings of its own, and an office's variables must not change its results.
        environment = {
            name: value
            for name, value in os.environ.items()
            if name == "KENSHIN_CHROMIUM" or not name.startswith(("KENSHIN_", "DJANGO_SETTINGS_MODULE"))
        }
        environment.pop("PYTHONDONTWRITEBYTECODE", None)  # the suite starts many processes
        arguments = tuple(_anchored(argument) for argument in arguments)
        workers = ["-n", "2", "--dist=loadfile", "--no-loadscope-reorder"] if _worth_two_workers(arguments) else []
        os.chdir(SOURCE_ROOT)
        os.execve(sys.executable, [sys.executable, "-m", "pytest", *workers, *arguments], environment)


def _anchored(argument: str) -> str:
    """A test's path as it was meant in the caller's directory; anything else as it is."""
    path = Path(argument.partition("::")[0]).absolute()
    is_test = path.is_relative_to(SOURCE_ROOT / "tests") or "/" in argument
    return os.path.abspath(argument) if is_test and os.path.exists(path) else argument


def _worth_two_workers(arguments: tuple[str, ...]) -> bool:
    """Each worker builds a database of its own, which a few chosen tests do not repay."""
    few = any(argument.startswith(SERIAL_OPTIONS) or ".py" in argument for argument in arguments)
    return not few and (os.cpu_count() or 1) > 1
