"""An action's arguments as JSON, so that it can be carried out later, and in words for whoever decides on it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields, is_dataclass
from datetime import date
from decimal import Decimal
from typing import Any

from django.apps import apps
from django.conf import settings
from django.db.models import Field, Model
from django.utils import translation
from django.utils.module_loading import import_string
from django.utils.translation import gettext as _

from contracts.models import Contract, ContractYear, Meter
from contracts.models.options import Choice, choices_in
from office.errors import Refused
from tariffs.engine.periods import Month
from tariffs.engine.text import Message, say, translatable

PARSERS: dict[str, Any] = {"date": date.fromisoformat, "Decimal": Decimal, "Month": Month.parse}
# Arguments that are not listed are named by their record, or say nothing about the money.
LABELS = {
    "amount": translatable("amount"),
    "cause": translatable("cause of the ending"),
    "day": translatable("date"),
    "first_month": translatable("first usage month"),
    "last_month": translatable("last usage month"),
    "start_date": translatable("start date"),
    "successor": translatable("successor"),
    "unavoidable": translatable("The supplier accepts the cause as unavoidable"),
}


def _edits(record: Model) -> Iterator[tuple[Field, Any, Any]]:
    """Each field in which the record differs from what is stored, with both values."""
    stored = type(record)._default_manager.filter(pk=record.pk).first() or type(record)()
    for each in record._meta.concrete_fields:
        old, new = getattr(stored, each.attname), getattr(record, each.attname)
        if each.editable and old != new:
            yield each, old, new


def encode(value: Any, *, edited: bool = False) -> Any:
    """An `edited` record keeps its unsaved changes, and only those, so that others' later changes are kept."""
    if isinstance(value, Model):
        edits = {each.attname: encode(new) for each, _old, new in _edits(value)} if edited else {}
        return {"model": value._meta.label_lower, "pk": value.pk, "edits": edits}
    if isinstance(value, date | Decimal | Month):
        return {"type": type(value).__name__, "text": str(value)}
    if isinstance(value, Mapping):
        return {"items": [[encode(key), encode(each)] for key, each in value.items()]}
    if isinstance(value, list | tuple):
        return [encode(each) for each in value]
    if is_dataclass(value):
        path = f"{type(value).__module__}.{type(value).__name__}"
        return {"class": path, "fields": {each.name: encode(getattr(value, each.name)) for each in fields(value)}}
    return value


def decode(stored: Any) -> Any:
    match stored:
        case {"model": label, "pk": pk, "edits": edits}:
            model = apps.get_model(label)
            if not (record := model() if pk is None else model._default_manager.filter(pk=pk).first()):
                raise Refused(_("The %(name)s that it is about has been deleted.") % {"name": model._meta.verbose_name})
            for name, each in edits.items():
                setattr(record, name, decode(each))
            return record
        case {"type": name, "text": text}:
            return PARSERS[name](text)
        case {"items": items}:
            return {decode(key): decode(each) for key, each in items}
        case list():
            return [decode(each) for each in stored]
        case {"class": path, "fields": values}:
            return import_string(path)(**{name: decode(each) for name, each in values.items()})
    return stored


def describe(arguments: Mapping[str, Any], edited: str) -> list[list[Any]]:
    """Labels and values, as stored messages."""
    with translation.override(None):
        return [[label.to_json(), value.to_json()] for label, value in _particulars(arguments, edited)]


def _particulars(arguments: Mapping[Any, Any], edited: str) -> Iterator[tuple[Message, Message]]:
    for name, value in arguments.items():
        if value is None or value == "":
            continue
        if name == edited:
            yield from _of_edited(value)
        elif isinstance(value, ContractYear):
            yield from _particulars({"contract": value.contract, "first_month": value.first_month}, "")
        elif isinstance(value, Model):
            yield say(LABELS.get(name) or str(value._meta.verbose_name)), _text(value)
        elif name in LABELS:
            yield say(LABELS[name]), _text(value, dict(Contract.EndCause.choices))
        elif name == "figures":
            yield from _of_figures(value, arguments.get("terms") or arguments["contract"].years.last())
        elif name == "options":
            yield from _of_options(arguments["contract"], value)
        elif isinstance(value, Mapping):
            yield from _particulars(value, "")
        elif is_dataclass(value):
            yield from _particulars(vars(value), "")
        elif isinstance(name, Meter):
            yield say(translatable("Dial of meter {meter}"), meter=name.number), _text(value)


def _of_edited(record: Model) -> Iterator[tuple[Message, Message]]:
    yield say(str(record._meta.verbose_name)), _text(record)
    for each, old, new in _edits(record):
        if not each.is_relation:
            yield say(str(each.verbose_name)), _changed(old, new, dict(each.flatchoices))


def _of_figures(figures: Mapping[str, int | None], terms: ContractYear | None) -> Iterator[tuple[Message, Message]]:
    for name, figure in figures.items():
        if figure != (old := getattr(terms, name, None)):
            field: Any = ContractYear._meta.get_field(name)
            yield say(str(field.verbose_name)), _changed(old, figure, {})


def _of_options(contract: Contract, wanted: Sequence[Choice]) -> Iterator[tuple[Message, Message]]:
    stored, versions = choices_in(contract.options.all()), contract.tariff.versions.order_by("effective_from")
    names = {option.code: option.name for version in versions for option in version.parsed.options}
    for label, these, others in (
        (translatable("option removed"), stored, wanted),
        (translatable("option added"), wanted, stored),
    ):
        for each in (each for each in these if each not in others):
            days = {"first": _text(each.first_day), "last": _text(each.last_day) if each.last_day else ""}
            yield say(label), say("{name} {first} – {last}", name=names.get(each.code, each.code), **days)


def _changed(old: Any, new: Any, choices: Mapping[Any, Any]) -> Message:
    return say("{old} → {new}", old=_text(old, choices), new=_text(new, choices))


def _text(value: Any, choices: Mapping[Any, Any] | None = None) -> Message:
    if value is None or value == "":
        return say(translatable("(blank)"))
    if isinstance(value, bool):
        return say(translatable("Yes") if value else translatable("No"))
    if choices and value in choices:
        return say(str(choices[value]))
    if isinstance(value, Model):
        # A record's name may hold a date or a label, so it is taken in the office's language.
        with translation.override(settings.LANGUAGE_CODE):
            value = str(value)
    return say("{day}", day=value.normalize() if isinstance(value, Decimal) else value)
