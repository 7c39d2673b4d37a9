"""Which fonts the documents use, and which characters those can print."""

import re
from functools import cache
from os.path import expanduser
from pathlib import Path

import pylopdf_fonts_jp
from fontTools.ttLib import TTFont

MAIN_FAMILY = "BIZ UDPGothic"
FALLBACK_FAMILY = "Noto Sans JP"
FOLDERS = (
    "/usr/share/fonts",
    "/usr/local/share/fonts",
    "~/.local/share/fonts",
    "~/.fonts",
    "/Library/Fonts",
    "~/Library/Fonts",
)
# These need no glyph: white space, zero-width marks and variation selectors.
INVISIBLE = frozenset(
    "\t\n\r\u200b\u200c\u200d\u2060\ufeff" + "".join(map(chr, [*range(0xFE00, 0xFE10), *range(0xE0100, 0xE01F0)]))
)


@cache
def installed() -> dict[str, tuple[Path, ...]]:
    """Each family's files, regular first, in order of preference. The fallback comes with the package."""
    fallback: dict[str, tuple[Path, ...]] = {FALLBACK_FAMILY: (pylopdf_fonts_jp.sans_path(),)}
    for folder in FOLDERS:
        for regular in sorted(Path(expanduser(folder)).rglob("BIZUDPGothic-Regular.ttf")):
            bold = regular.with_name("BIZUDPGothic-Bold.ttf")
            return {MAIN_FAMILY: (regular, bold) if bold.exists() else (regular,), **fallback}
    return fallback


def unprintable(text: str) -> str:
    """The distinct characters of the text that no font has, in order of appearance."""
    return "".join(dict.fromkeys(_without_glyph().findall(text)))


@cache
def fallback_variants() -> frozenset[str]:
    """Kanji with a variation selector whose shape only the fallback has. Pango picks a font by the kanji alone."""
    first, *others = (_variants(files[0]) for files in installed().values())
    return frozenset().union(*others) - first


@cache
def _without_glyph() -> re.Pattern[str]:
    characters = set(INVISIBLE)
    for files in installed().values():
        with TTFont(files[0], lazy=True) as font:
            # Names for the glyphs are not needed, and working them out is most of the cost.
            font.setGlyphOrder([str(number) for number in range(font["maxp"].numGlyphs)])
            characters.update(chr(code) for code in font.getBestCmap() if code >= 0x20)
    return re.compile(f"[^{re.escape(''.join(sorted(characters)))}]")


def _variants(file: Path) -> frozenset[str]:
    with TTFont(file, lazy=True) as font:
        table = font["cmap"].getcmap(0, 5)
        sequences = table.uvsDict if table else {}
        return frozenset(chr(base) + chr(selector) for selector, bases in sequences.items() for base, _ in bases)
