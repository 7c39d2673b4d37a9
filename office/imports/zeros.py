"""Codes that differ only in their leading zeros, which a spreadsheet drops."""

from collections.abc import Iterable

from django.db.models import Model
from django.utils.translation import gettext as _

LONGEST_NUMBER = 30


def zero_variants(code: str, lengths: Iterable[int] = range(LONGEST_NUMBER + 1)) -> list[str]:
    """The code without its leading zeros and with them up to each length, other than as it is."""
    if not code.isdigit():
        return []
    bare = code.lstrip("0") or "0"
    return sorted({bare, *map(bare.zfill, lengths)} - {code})


def stored_variant(model: type[Model], code: str, field: str = "number") -> str | None:
    """A stored code that may be this one, if a spreadsheet has dropped the leading zeros of either."""
    found = model._default_manager.filter(**{f"{field}__in": zero_variants(code)})
    return found.values_list(field, flat=True).first()


def zeros_hint(code: str, other: str | None) -> str:
    """A sentence to add to a message about `code`, if only leading zeros tell it from `other`."""
    if other is None or other not in zero_variants(code, [len(other)]):
        return ""
    if len(other) > len(code):
        return " " + _("If it is %(padded)s, its leading zeros were lost: save the column as text.") % {"padded": other}
    return " " + _("If it is %(bare)s, that lost its leading zeros earlier: write both alike.") % {"bare": other}


def unknown(model: type[Model], code: str, padded: str | None = None) -> ValueError:
    text = _("There is no %(what)s “%(code)s”.") % {"what": model._meta.verbose_name, "code": code}
    return ValueError(text + zeros_hint(code, padded or stored_variant(model, code)))
