"""Parses a request's JSON, with a size limit and with decimals instead of floats."""

import json
import re
from decimal import Decimal
from typing import IO, Any

from django.utils.translation import gettext as _
from rest_framework.negotiation import DefaultContentNegotiation
from rest_framework.parsers import BaseParser

from api.errors import Failure

# A full batch of readings with every field, indented, is about 3 MB.
LARGEST_BODY = 10 * 2**20
DEEPEST = 20
# Neither database nor UTF-8 can hold these.
_UNSTORABLE = re.compile("[\x00\ud800-\udfff]")


def _no_constant(name: str) -> None:
    raise ValueError(_("%(name)s is not a number.") % {"name": name})


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in pairs:
        if _UNSTORABLE.search(key):
            raise ValueError(_("A key holds a character that is not allowed."))
        if key in found:
            raise ValueError(_("The key “%(key)s” is given twice.") % {"key": key})
        found[key] = value
    return found


def _check_depth(value: Any, depth: int = 0) -> None:
    if depth > DEEPEST:
        raise RecursionError
    for inner in value.values() if isinstance(value, dict) else value if isinstance(value, list) else ():
        _check_depth(inner, depth + 1)


class ExactJSONParser(BaseParser):
    media_type = "application/json"

    def parse(self, stream: IO[bytes], media_type: str | None = None, parser_context: Any = None) -> Any:
        content = stream.read(LARGEST_BODY + 1)
        if len(content) > LARGEST_BODY:
            raise Failure("too_large", _("The body is over %(limit)s bytes.") % {"limit": f"{LARGEST_BODY:,}"})
        try:
            data = json.loads(
                content.decode("utf-8-sig"),
                parse_float=Decimal,
                parse_constant=_no_constant,
                object_pairs_hook=_without_repeats,
            )
            _check_depth(data)
        except RecursionError as error:
            raise Failure("malformed", _("The body is nested too deeply.")) from error
        except (ValueError, ArithmeticError) as error:
            raise Failure("malformed", _("The body is not valid JSON in UTF-8: %(why)s") % {"why": error}) from error
        if not isinstance(data, dict):
            raise Failure("malformed", _("The body must be a JSON object."))
        return data


class AlwaysJSON(DefaultContentNegotiation):
    """Always responds in JSON, so that `Accept: application/pdf` still gets a JSON error."""

    def select_renderer(self, request: Any, renderers: Any, format_suffix: str | None = None) -> Any:
        return renderers[0], renderers[0].media_type
