"""A tariff file as YAML text, both ways. Needs no Django, so the calculator can use it too."""

import unicodedata
from decimal import Decimal
from enum import Enum
from typing import Any

import yaml
from pydantic import ValidationError

from tariffs.engine.schema import Record
from tariffs.engine.text import Message, say
from tariffs.engine.text import translatable as _
from tariffs.faults import Place, faults
from tariffs.files import TariffFile

MAX_CHARACTERS = 200_000
MAX_DEPTH = 8


class BadFile(Exception):
    def __init__(self, *messages: Message) -> None:
        self.messages = messages
        super().__init__(" ".join(message.render() for message in messages))


def _at(mark: Any, message: Message) -> BadFile:
    return BadFile(say(_("Line {line}: {fault}"), line=mark.line + 1, fault=message))


def read(text: str) -> TariffFile:
    """Every scalar stays text until the schema reads it, so no price passes through a float."""
    if len(text) > MAX_CHARACTERS:
        raise BadFile(say(_("The file is too large to be a tariff.")))
    try:
        _check_shape(text)
        root = yaml.compose(text, yaml.BaseLoader)
    except yaml.MarkedYAMLError as error:
        fault = say(_("This is not valid YAML ({problem})."), problem=error.problem)
        raise _at(error.problem_mark, fault) from error
    except (yaml.YAMLError, ValueError, OverflowError) as error:
        raise BadFile(say(_("The file holds characters that YAML does not allow."))) from error
    if not isinstance(root, yaml.MappingNode):
        raise BadFile(say(_("This is not a tariff file. Export a version to see what one looks like.")))
    lines: dict[Place, int] = {(): root.start_mark.line + 1}
    try:
        return TariffFile.model_validate(_plain(root, (), lines))
    except ValidationError as error:
        raise BadFile(*(_placed(place, fault, lines) for place, fault in faults(error))) from error


def _check_shape(text: str) -> None:
    """Checked before loading, because YAML aliases and deep nesting can make a small file expand hugely."""
    depth = 0
    for event in yaml.parse(text, yaml.BaseLoader):
        if getattr(event, "anchor", None) or getattr(event, "tag", None):
            fault = say(_("Anchors (&), aliases (*) and tags (!) are not allowed. Write the value out."))
            raise _at(event.start_mark, fault)
        depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(event, yaml.CollectionEndEvent)
        if depth > MAX_DEPTH:
            raise _at(event.start_mark, say(_("This is nested too deeply.")))


def _plain(node: yaml.Node, place: Place, lines: dict[Place, int]) -> Any:
    lines.setdefault(place, node.start_mark.line + 1)
    if isinstance(node, yaml.ScalarNode):
        value = node.value.strip()
        if any(unicodedata.category(char) in ("Cc", "Cs") for char in value):
            raise _at(node.start_mark, say(_("A value must be one line, without control characters.")))
        return None if not node.style and value in ("null", "~") else value
    if isinstance(node, yaml.SequenceNode):
        return [_plain(item, (*place, index), lines) for index, item in enumerate(node.value)]
    mapping = {}
    for key, item in node.value:
        name = str(_plain(key, place, lines))
        if name in mapping:
            raise _at(key.start_mark, say(_("“{code}” is listed twice."), code=name))
        lines[(*place, name)] = key.start_mark.line + 1
        mapping[name] = _plain(item, (*place, name), lines)
    return mapping


def _placed(place: Place, fault: Message, lines: dict[Place, int]) -> Message:
    line = next(lines[place[:length]] for length in range(len(place), -1, -1) if place[:length] in lines)
    path = " › ".join(str(step + 1) if isinstance(step, int) else step for step in place)
    return say(_("Line {line}, {place}: {fault}"), line=line, place=path, fault=fault)


class _Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data: Any) -> bool:
        return True

    def represent_decimal(self, value: Decimal) -> yaml.Node:
        digits = f"{value:f}"
        return self.represent_scalar(f"tag:yaml.org,2002:{'float' if '.' in digits else 'int'}", digits)


_Dumper.add_representer(Decimal, _Dumper.represent_decimal)


def write(file: TariffFile) -> str:
    return yaml.dump(
        _written(file), Dumper=_Dumper, allow_unicode=True, sort_keys=False, default_flow_style=None, width=160
    )


def _written(value: Any) -> Any:
    """Defaults are written out, for a reader to check. Only what is blank by default is left out."""
    if isinstance(value, Record):
        fields = type(value).model_fields
        return {
            name: _written(each)
            for name, each in value
            if not (each in (None, "", ()) and each == fields[name].default)
        }
    if isinstance(value, tuple):
        return list(map(_written, value))
    return value.value if isinstance(value, Enum) else value
