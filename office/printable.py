"""Whether documents can print a text. Billing has the fonts, but names are entered in the apps below it."""

from django.utils.translation import gettext as _

from office.hooks import unprintable_characters


def name_unprintable(characters: str) -> str:
    """With their codes, since the screen may not show them either."""
    named = ", ".join(f"{c if c.isprintable() else ''} (U+{ord(c):04X})".strip() for c in characters)
    return _("No font can print these characters: %(characters)s") % {"characters": named}


def print_warning(text: str) -> str:
    """Blank if all is well."""
    if not (missing := "".join(find(text) for find in unprintable_characters)):
        return ""
    return _("%(cause)s. No invoice can be issued until they are replaced.") % {"cause": name_unprintable(missing)}
