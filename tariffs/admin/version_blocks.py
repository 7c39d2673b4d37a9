"""A version, and how it differs from another, as blocks of a page."""

from collections.abc import Iterator
from decimal import Decimal
from itertools import groupby
from typing import Any

from django.utils import timezone
from django.utils.text import capfirst
from django.utils.translation import gettext as _

from office.admin.blocks import Block, Facts, Notice, Table, badge, figure, link, shown
from tariffs.engine.definition import Definition
from tariffs.engine.periods import DAY
from tariffs.models import TariffVersion
from tariffs.outline import Difference, Section, differences, sections, text

NARROW_COLUMNS = 4


def state_badge(version: TariffVersion) -> str:
    if not version.is_published:
        return badge(_("Draft"), "warning")
    today = timezone.localdate()
    if version.effective_from > today:
        return badge(_("Published, not yet in force"), "info")
    others = version.tariff.versions.all()
    replaced = any(each.is_published and version.effective_from < each.effective_from <= today for each in others)
    return badge(_("Replaced")) if replaced else badge(_("In force"), "good")


def summary(version: TariffVersion) -> Facts:
    following = version.following()
    facts = [
        (_("tariff"), version.tariff),
        (_("supplier"), str(version.tariff.supplier)),
        (_("title of its document"), version.tariff.document),
        (_("state"), state_badge(version)),
        (_("in force from"), version.effective_from),
        (_("in force until"), following and link(following, shown(following.effective_from - DAY))),
        (_("note"), version.note),
        (_("last edited by"), str(version.entered_by or "")),
        (_("published by"), str(version.published_by or "")),
        (_("published at"), version.published_at),
    ]
    return Facts("", facts)


def definition_blocks(definition: Definition) -> Iterator[Block]:
    for section in sections():
        if records := section.records(definition):
            yield _table(section, records) if section.many else _facts(section, records[0])


def _is_number(value: Any) -> bool:
    return isinstance(value, int | Decimal) and not isinstance(value, bool)


def _facts(section: Section, record: Any) -> Facts:
    facts, above = [], None
    for entry in section.entries:
        value = getattr(record, entry.name)
        # Without its clause, a "No" would seem to belong to the line before.
        if not (value is False and above == ""):
            facts.append((entry.label, text(value)))
        above = value
    return Facts(section.title, facts, half=True)


def _table(section: Section, records: list[Any]) -> Table:
    used = [entry for entry in section.entries if any(text(getattr(record, entry.name)) for record in records)]
    values = [[getattr(record, entry.name) for entry in used] for record in records]
    rows = [[figure(text(value)) if _is_number(value) else text(value) for value in row] for row in values]
    return Table(section.title, [entry.label for entry in used], rows, half=len(used) <= NARROW_COLUMNS)


def comparison(version: TariffVersion) -> Block:
    if not (previous := version.previous()):
        return Notice("", [_("No published version comes before this one, so there is nothing to compare it with.")])
    rows: list[Any] = []
    for section, found in groupby(differences(previous.parsed, version.parsed), lambda each: each.section):
        rows.append(section)
        rows += [(each.row, capfirst(each.label), _side(each.old), _side(each.new), _step(each)) for each in found]
    return Table(
        _("Differences from the version of %(date)s") % {"date": shown(previous.effective_from)},
        ["", "", _("Before"), _("After"), _("Difference")],
        rows,
        empty=_("There are none."),
    )


def _side(value: Any) -> str:
    return figure(text(value) or "-")


def _step(difference: Difference) -> str:
    old, new = difference.old, difference.new
    if not (_is_number(old) and _is_number(new)):
        return ""
    step = Decimal(new - old)
    return figure(f"{step:+,f} ({step / old:+.1%})" if old else f"{step:+,f}")
