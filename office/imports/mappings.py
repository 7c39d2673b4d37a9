"""Saving and removing the mappings through which other systems' files are read."""

from django.core.exceptions import ValidationError
from django.db import transaction
from django.utils.module_loading import import_string
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from office import audit
from office.access import Actor, require
from office.errors import Refused
from office.files.values import parse_text
from office.imports.columns import BANK_COLUMNS
from office.imports.mapped import TableKind
from office.models import ImportMapping


def kind_of(mapping: ImportMapping) -> type[TableKind]:
    kind: type[TableKind] = import_string(mapping.resource)
    return kind


@transaction.atomic
def save_mapping(kind: type[TableKind], mapping: ImportMapping, *, actor: Actor) -> ImportMapping:
    """Whoever may import that kind of file may say how it is read."""
    require(actor, *kind.permissions())
    mapping.kind, mapping.resource = kind.kind, f"{kind.__module__}.{kind.__qualname__}"
    if faults := [*_column_faults(kind, mapping), *_value_faults(kind, mapping)]:
        raise Refused("\n".join(faults))
    try:
        mapping.full_clean()
    except ValidationError as error:
        raise Refused(" ".join(error.messages)) from error
    stored = ImportMapping.objects.select_for_update().filter(pk=mapping.pk).first()
    before, after = _described(stored) if stored else {}, _described(mapping)
    mapping.save()
    if before != after:
        audit.record(
            actor, gettext_noop("Saved an import mapping"), mapping, kind=kind.kind, before=before, after=after
        )
    return mapping


@transaction.atomic
def remove_mapping(mapping: ImportMapping, *, actor: Actor) -> None:
    require(actor, *kind_of(mapping).permissions())
    before = _described(mapping)
    audit.record(actor, gettext_noop("Removed an import mapping"), mapping, kind=mapping.kind, before=before)
    mapping.delete()


def _column_faults(kind: type[TableKind], mapping: ImportMapping) -> list[str]:
    faults, given = [], {*mapping.columns, *mapping.fixed}
    strange = given - {column.column_name for column in kind.columns}
    strange |= {label for labels in mapping.columns.values() for label in labels} - set(mapping.headings)
    strange |= BANK_COLUMNS.intersection(mapping.fixed)
    if strange:
        faults.append(_("There are no such columns: %(columns)s.") % {"columns": ", ".join(sorted(strange))})
    if missing := [each.label for each in kind.columns if each.heading.required and each.column_name not in given]:
        faults.append(_("Say where these required columns come from: %(columns)s.") % {"columns": ", ".join(missing)})
    for column in kind.columns:
        if column.column_name in mapping.columns and column.column_name in mapping.fixed:
            text = _("%(column)s comes from the file, so it cannot also have one value for every row.")
            faults.append(text % {"column": column.label})
        if len(labels := mapping.columns.get(column.column_name, ())) > 1 and column.parse is not parse_text:
            text = _("%(columns)s are all read as %(column)s. Only the parts of a name or an address can be joined.")
            faults.append(text % {"columns": ", ".join(labels), "column": column.label})
    return faults


def _value_faults(kind: type[TableKind], mapping: ImportMapping) -> list[str]:
    faults = []
    for column in kind.columns:
        name = column.column_name
        for value in filter(None, {mapping.fixed.get(name), *mapping.codes.get(name, {}).values()}):
            try:
                column.parse(value)
            except ValueError as error:
                faults.append(f"{column.label}: {error}")
    return faults


def _described(mapping: ImportMapping) -> dict[str, object]:
    """For the audit trail, with a line for each column and each code."""
    lines: dict[str, object] = {"name": mapping.name, "left_out": mapping.left_out}
    lines |= {f"{name} ←": " + ".join(labels) for name, labels in mapping.columns.items()}
    lines |= {f"{name} =": value for name, value in mapping.fixed.items()}
    return lines | {f"{name}: {code}": ours for name, known in mapping.codes.items() for code, ours in known.items()}
