"""The base of Kenshin's commands: a failure is one message and a non-zero exit, never a traceback."""

import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from django.contrib.auth.models import User
from django.core.exceptions import PermissionDenied
from django.core.management import BaseCommand, CommandError
from django.db import DatabaseError
from django.utils import translation
from django.utils.translation import gettext as _
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from office.db.guards import migrations_pending
from office.db.statistics import refresh_statistics
from office.errors import Refused
from office.files import file_limits
from office.files.content import Content, copied

OnProgress = Callable[[int, int], None]


class OfficeCommand(BaseCommand):
    requires_system_checks: list[str] = []  # they would load the whole admin for each command
    needs_init = True

    def execute(self, *args: Any, **options: Any) -> Any:
        locale = os.environ.get("LC_ALL") or os.environ.get("LANG", "")
        with translation.override("ja" if locale.startswith("ja") else "en"):
            try:
                if self.needs_init:
                    if migrations_pending():
                        raise Refused(_("The database is not set up for this version. Run `kenshin init` first."))
                    refresh_statistics()
                return super().execute(*args, **options)
            except (Refused, PermissionDenied) as error:
                raise CommandError(error) from error
            except DatabaseError as error:
                raise CommandError(_("The database failed: %(error)s") % {"error": error}) from error

    @contextmanager
    def progress(self, label: str) -> Iterator[OnProgress]:
        """A progress bar on standard error. If that is not a terminal, only the final state is printed."""
        with Progress(*Progress.get_default_columns(), MofNCompleteColumn(), console=Console(stderr=True)) as bar:
            task = bar.add_task(label, total=None)
            yield lambda done, total: bar.update(task, completed=done, total=total)


@contextmanager
def opened(path: Path) -> Iterator[Content]:
    """A file that was named on the command line."""
    with ExitStack() as stack:
        try:
            file_limits.check_size(path.stat().st_size)
            content = stack.enter_context(copied(stack.enter_context(path.open("rb"))))
        except OSError as error:
            raise Refused(_("Cannot read %(file)s: %(error)s") % {"file": path, "error": error.strerror}) from error
        yield content


def user_named(name: str) -> User:
    if user := User.objects.filter(username=name, is_active=True).first():
        return user
    raise Refused(_("There is no active user “%(name)s”.") % {"name": name})
