from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import Any

from django.core.management import CommandParser
from django.utils.translation import gettext as _

from office.commands import OfficeCommand, opened
from office.errors import Refused
from office.files.headings import UnknownHeadings
from office.imports.loading import load
from office.imports.rejected import advice_on, rejected_rows
from operations.imports import KINDS, Kind

SHOWN_ERRORS = 100


class Command(OfficeCommand):
    help = "Imports a file as the admin does: all rows or none. Loading it again changes nothing."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("kind", choices=[kind.name for kind in KINDS], metavar="KIND", help="one of: %(choices)s")
        parser.add_argument("file", type=Path, metavar="FILE")
        parser.add_argument("--dry-run", action="store_true", help="check the file and save nothing")
        parser.add_argument("--mapping", metavar="NAME", help="default: the one that was saved for the file's headings")
        parser.add_argument(
            "--rejected", type=Path, metavar="XLSX", help="where to write rejected rows with their causes"
        )

    def handle(self, *args: Any, kind: str, file: Path, dry_run: bool, **options: Any) -> None:
        self.load(next(each for each in KINDS if each.name == kind), file, dry_run=dry_run, **options)

    def load(self, chosen: Kind, file: Path, *, dry_run: bool, **options: Any) -> None:
        # A Shift_JIS file name, as out of a zip file, is no valid text and could not be stored.
        name = file.name.encode(errors="replace").decode()
        mapping, rejected = options["mapping"], options["rejected"]
        if (mapping or rejected) and not chosen.resource:
            raise Refused(_("--mapping and --rejected are for tables, not for a bank's or an agent's files."))
        if rejected and rejected.resolve() == file.resolve():
            raise Refused(_("Give --rejected another name than the file's own."))
        loader = partial(load, chosen.resource, mapping=mapping) if mapping and chosen.resource else chosen.load
        with opened(file) as content:
            try:
                report = loader(content if chosen.streams else content[:], name=name, actor=None, dry_run=dry_run)
            except UnknownHeadings as refusal:
                if not chosen.resource:
                    raise
                advice = _("If it is another system's file, preview it once in the admin to save its mapping.")
                raise Refused(f"{refusal}\n{advice}") from refusal
            if report.errors and rejected and chosen.resource:
                self.write_rejected(rejected, rejected_rows(chosen.resource, content, report))
                self.stderr.write(f"{rejected}: {advice_on(report)}", self.style.NOTICE)
        if report.ignored:
            self.warn(_("these columns are ignored: %(columns)s.") % {"columns": ", ".join(report.ignored)})
        for warning in report.warnings:
            self.warn(warning)
        if report.unlisted_warnings:
            self.warn(_("further warnings are not listed: %(count)s.") % {"count": report.unlisted_warnings})
        if report.errors:
            count = f"{len(report.errors)}+" if report.stopped else len(report.errors)
            heading = _("Nothing was saved. Errors in %(file)s: %(count)s.")
            lines = [heading % {"file": name, "count": count}, *map(str, report.errors[:SHOWN_ERRORS])]
            raise Refused("\n".join(lines + ["…"] * (len(report.errors) > SHOWN_ERRORS)))
        for line in report.summary:
            self.stderr.write(line, self.style.NOTICE)
        self.stdout.write(_("Dry run, nothing saved: %(counts)s") % {"counts": report} if dry_run else str(report))

    def write_rejected(self, path: Path, parts: Iterable[bytes]) -> None:
        try:
            with path.open("wb") as workbook:
                workbook.writelines(parts)
        except OSError as error:
            self.warn(_("Cannot write %(file)s: %(error)s") % {"file": path, "error": error.strerror})

    def warn(self, text: object) -> None:
        self.stderr.write(_("Warning: %(text)s") % {"text": text}, self.style.WARNING)
