import re
from pathlib import Path
from typing import Any

from django.core.management.commands import makemessages

# Lines to strip from the catalogue. gettext mistakes “% of” for a placeholder, so its format flags are dropped (the
# tests compare placeholders instead), along with the fuzzy marks that msgmerge adds because of that.
NOISE = re.compile(r'^(#, (fuzzy, )?python-.*|# ?\| .*|"(POT-Creation-Date|Report-Msgid-Bugs-To): .*)\n', re.MULTILINE)


class Command(makemessages.Command):
    """Also finds the engine's texts, and writes a catalogue that changes only where a text does."""

    xgettext_options = [*makemessages.Command.xgettext_options, "--keyword=translatable"]
    msgmerge_options = [*makemessages.Command.msgmerge_options, "--no-fuzzy-matching"]

    def handle(self, *args: Any, **options: Any) -> None:
        options["ignore_patterns"] += ["tests", "benchmarks", "docs", "var", "requirements*.txt"]
        super().handle(*args, **options | {"locale": ["ja"], "no_location": True, "no_obsolete": True, "no_wrap": True})

    def write_po_file(self, potfile: str, locale: str) -> None:
        super().write_po_file(potfile, locale)
        catalogue = Path(potfile).parent / locale / "LC_MESSAGES" / "django.po"
        catalogue.write_text(NOISE.sub("", catalogue.read_text("utf-8")), "utf-8")
