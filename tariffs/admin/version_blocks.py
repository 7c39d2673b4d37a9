"""A version, and how it differs from another, as blocks of a page."""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from itertools import groupby
from typing import Any

from django.utils import timezone
from django.utils.html import format_html, format_html_join
from django.utils.text import capfirst
from django.utils.translation import gettext as _

from office.admin.blocks import Block, Facts, Notice, Table, badge, figure, link, shown, yen
from tariffs.engine.checks import price_example
from tariffs.engine.definition import Definition, Version
from tariffs.engine.errors import CannotPrice
from tariffs.engine.line_rules import ADJUSTMENT, BASIC, SUBSIDY, VOLUME, LineKind
from tariffs.engine.monthly_rules import RevisionRule, SubsidyRule, TableKey
from tariffs.engine.periods import DAY
from tariffs.models import TariffVersion
from tariffs.outline import Difference, Section, differences, section_named, sections, text, with_subsidy_rule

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
    """All but its worked examples."""
    for section in sections():
        records = section.records(with_subsidy_rule(definition))
        if records and section.name == "lines":
            yield _lines(section, definition)
        elif records and section.name != "examples":
            yield _table(section, records) if section.many else _facts(section, records[0])


def subsidy_notice(definition: Definition) -> Iterator[Block]:
    """Only where a bill could come out differently with the subsidy inside the unit price."""
    pricing = definition.pricing
    shares = any(line.kind is LineKind.PERCENT and (not line.of or SUBSIDY in line.of) for line in definition.all_lines)
    rounded = pricing.block_rounding or pricing.volume_rounding
    if definition.subsidy_rule is SubsidyRule.AFTER and (shares or rounded or pricing.before_tax):
        text = _(
            "This version takes the subsidy off the bill, after discounts, roundings and added tax. Suppliers "
            "usually take it off the unit price, which can give another amount in a month with a subsidy. "
            "A published version keeps its rule; a new version can change it."
        )
        yield Notice(_("The subsidy comes off the bill"), [text])


def features(definition: Definition) -> str:
    """What sets it apart from a plain table plan."""
    pricing = definition.pricing
    found = {
        _("Tenths of a m³"): pricing.tenths,
        _("Blocks"): pricing.blocks,
        text(pricing.table_key): pricing.table_key is not TableKey.USAGE,
        _("Prices before tax"): pricing.before_tax,
        _("No adjustment"): not pricing.adjusted,
        _("Options"): definition.options,
        **{text(line.kind): True for line in definition.all_lines},
        _("Basic charges by contract quantity"): definition.basic_parts,
        _("General tariff out of season"): definition.fallback,
        capfirst(_("no bill when no gas is used")): pricing.no_bill_at_zero_usage,
        text(RevisionRule.SPLIT): definition.revision.rule is RevisionRule.SPLIT,
    }
    return " / ".join(str(label) for label, has in found.items() if has)


def table_line_names() -> dict[str, str]:
    return {
        BASIC: _("Basic charge"),
        VOLUME: _("Volume charge"),
        ADJUSTMENT: _("Fuel-cost adjustment"),
        SUBSIDY: _("Government subsidy"),
    }


def payment_method_names() -> dict[str, str]:
    return {
        "debit": _("Paid by direct debit"),
        "transfer": _("Paid by bank transfer"),
        "slip": _("Paid by payment slip"),
        "card": _("Paid by card"),
    }


def _particulars(section: Section, record: Any, definition: Definition, but: Sequence[str]) -> str:
    """The entries that a record uses, one below the other, with names in place of codes."""
    lines = table_line_names() | {line.code: line.name for line in definition.lines}
    options = payment_method_names() | {option.code: option.name for option in definition.options}
    names = {"of": lines, "cap_with": lines, "options": options, "without_options": options}
    found = []
    for entry in section.entries:
        value = getattr(record, entry.name)
        # A percentage always says what it is of.
        basis = entry.name == "of_cut_sum" and record.kind is LineKind.PERCENT
        if entry.name not in but and (value != entry.default or basis):
            value = tuple(names[entry.name].get(code, code) for code in value) if entry.name in names else value
            found.append((capfirst(entry.label), shown(value) if isinstance(value, date) else text(value)))
    return format_html_join("", "<p>{}: <b>{}</b></p>", found)


def _lines(section: Section, definition: Definition) -> Table:
    apart = ("name", "code", "effect", "kind", "clause")
    rows = [
        (
            format_html("{}<p class='k-note'>{}</p>", line.name, line.code),
            text(line.effect),
            text(line.kind),
            _particulars(section, line, definition, apart),
            line.clause,
        )
        for line in definition.lines
    ]
    return Table(section.title, [_("name"), _("effect"), _("kind"), "", _("clause")], rows)


def example_results(versions: Sequence[Version]) -> Iterator[tuple[str, str]]:
    """For each worked example of the last version: what Kenshin makes of it, and whether that is right."""
    for example in versions[-1].definition.examples:
        try:
            early = price_example(example, versions).early
        except CannotPrice as error:
            yield "", format_html("{} {}", badge(_("Cannot be priced"), "bad"), error.message.render(_))
        else:
            yield yen(early), badge(_("Matches"), "good") if early == example.early else badge(_("Differs"), "bad")


def worked_examples(versions: Sequence[Version], *, brief: bool = False) -> Iterator[Block]:
    definition, section = versions[-1].definition, section_named("examples")
    rows = [
        (
            example.name or str(number),
            *([] if brief else [_particulars(section, example, definition, ("name", "early"))]),
            yen(example.early),
            *result,
        )
        for number, (example, result) in enumerate(zip(definition.examples, example_results(versions), strict=True), 1)
    ]
    if rows:
        columns = [_("name"), *([] if brief else [""]), _("supplier's amount"), _("calculated amount"), ""]
        yield Table(section.title, columns, rows)


def _is_number(value: Any) -> bool:
    return isinstance(value, int | Decimal) and not isinstance(value, bool)


def _facts(section: Section, record: Any) -> Facts:
    facts, above = [], None
    for entry in section.entries:
        value = getattr(record, entry.name)
        if section.folds(entry.name) and value == entry.default:
            continue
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
