import io
import sys
from pathlib import Path
from typing import Any

from django.core.management import CommandParser
from django.core.management.base import OutputWrapper
from django.utils.translation import gettext as _

from office.admin.blocks import yen_text
from office.errors import Refused
from office.files.tables import write_csv
from operations.imports import table
from operations.management.commands.load import Command as LoadCommand
from switching.comparing import comparisons
from switching.comparing.importing import ComparedBillResource
from switching.models import Comparison

COLUMNS = {name: name for name in ("contract_no", "month", "theirs", "ours")} | {"cause": "finding__cause"}


class Command(LoadCommand):
    help = "Sets the old system's bills against Kenshin's gas charges, and writes each difference as CSV."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("file", type=Path, metavar="FILE", help="with contract_no, month and amount")
        parser.add_argument("--mapping", metavar="NAME", help="default: the one that was saved for the file's headings")

    def handle(self, *args: Any, **options: Any) -> None:
        made: list[Comparison] = []

        class ComparedHere(ComparedBillResource):
            def hand_over(self) -> None:
                made.append(self.comparison)

        # Standard output is for the differences alone.
        self.stdout = OutputWrapper(io.StringIO())
        self.load(table(ComparedHere), dry_run=False, rejected=None, **options)
        comparisons.work_on((comparison := made[0]).pk)
        differences = comparisons.differences_of(comparison)
        for line in write_csv(list(COLUMNS), differences.values_list(*COLUMNS.values()).iterator(5000)):
            sys.stdout.buffer.write(line.encode())
        sys.stdout.buffer.flush()
        for each in comparison.findings.order_by("-count", "pk"):
            self.stderr.write(f"{each.count:>8,} {yen_text(each.gap):>14}  {each.cause}: {each}", self.style.NOTICE)
        if count := differences.count():
            raise Refused(_("Differences found: %(count)s.") % {"count": count})
        self.stderr.write(_("Every bill is the same to the yen."), self.style.SUCCESS)
