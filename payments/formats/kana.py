"""Names as banks write them: half-width kana, capitals and digits."""

import re
import unicodedata
from functools import lru_cache

from django.utils.translation import gettext as _

from office.errors import Refused

VOICING = "ﾞﾟ"

_LARGE = "".join(map(chr, range(ord("ｱ"), ord("ﾝ") + 1)))
_ALLOWED = re.compile("[0-9A-Zｱ-ﾟ ().-]*")
_KATAKANA = {code: code + 0x60 for code in range(ord("ぁ"), ord("ゖ") + 1)}
_HALF_WIDTH = str.maketrans(
    {
        **{unicodedata.normalize("NFKD", kana): kana for kana in _LARGE + VOICING},
        **dict(zip("ァィゥェォヵヶッャュョヮヰヱヲ・·", "ｱｲｳｴｵｶｹﾂﾔﾕﾖﾜｲｴｵ..", strict=True)),
        **dict.fromkeys("ー‐‒–—―−", "-"),
        # Invisible characters that come with pasted text.
        **dict.fromkeys("\u200b\u200c\u200d\u200e\u200f\u2060\ufeff", ""),
    }
)

# Each legal form in kanji, in kana, and as the banks' abbreviation.
_FORMS = (
    ("株式会社", "ｶﾌﾞｼｷｶﾞ?ｲｼﾔ", "ｶ"),
    ("有限会社", "ﾕｳｹﾞﾝｶﾞ?ｲｼﾔ", "ﾕ"),
    ("合名会社", "ｺﾞｳﾒｲｶﾞ?ｲｼﾔ", "ﾒ"),
    ("合資会社", "ｺﾞｳｼｶﾞ?ｲｼﾔ", "ｼ"),
    ("合同会社", "ｺﾞｳﾄﾞｳｶﾞ?ｲｼﾔ", "ﾄﾞ"),
    ("相互会社", "ｿｳｺﾞｶﾞ?ｲｼﾔ", "ｿ"),
    ("(?:社会)?医療法人(?:社団|財団)?", "(?:ｼﾔｶｲ)?ｲﾘﾖｳﾎｳｼﾞﾝ(?:ｼﾔﾀﾞﾝ|ｻﾞｲﾀﾞﾝ)?", "ｲ"),
    ("(?:一般|公益)?財団法人", "(?:ｲﾂﾊﾟﾝ|ｺｳｴｷ)?ｻﾞｲﾀﾞﾝﾎｳｼﾞﾝ", "ｻﾞｲ"),
    ("(?:一般|公益)?社団法人", "(?:ｲﾂﾊﾟﾝ|ｺｳｴｷ)?ｼﾔﾀﾞﾝﾎｳｼﾞﾝ", "ｼﾔ"),
    ("宗教法人", "ｼﾕｳｷﾖｳﾎｳｼﾞﾝ", "ｼﾕｳ"),
    ("学校法人", "ｶﾞﾂｺｳﾎｳｼﾞﾝ", "ｶﾞｸ"),
    ("社会福祉法人", "ｼﾔｶｲﾌｸｼﾎｳｼﾞﾝ", "ﾌｸ"),
    ("更生保護法人", "ｺｳｾｲﾎｺﾞﾎｳｼﾞﾝ", "ﾎｺﾞ"),
    ("特定非営利活動法人", "ﾄｸﾃｲﾋｴｲﾘｶﾂﾄﾞｳﾎｳｼﾞﾝ", "ﾄｸﾋ"),
    ("地方独立行政法人", "ﾁﾎｳﾄﾞｸﾘﾂｷﾞﾖｳｾｲﾎｳｼﾞﾝ", "ﾁﾄﾞｸ"),
    ("独立行政法人", "ﾄﾞｸﾘﾂｷﾞﾖｳｾｲﾎｳｼﾞﾝ", "ﾄﾞｸ"),
    ("[国公]立大学法人", "ｺ[ｸｳ]ﾘﾂﾀﾞｲｶﾞｸﾎｳｼﾞﾝ", "ﾀﾞｲ"),
    ("弁護士法人", "ﾍﾞﾝｺﾞｼﾎｳｼﾞﾝ", "ﾍﾞﾝ"),
    ("行政書士法人", "ｷﾞﾖｳｾｲｼﾖｼﾎｳｼﾞﾝ", "ｷﾞﾖ"),
    ("司法書士法人", "ｼﾎｳｼﾖｼﾎｳｼﾞﾝ", "ｼﾎｳ"),
    ("税理士法人", "ｾﾞｲﾘｼﾎｳｼﾞﾝ", "ｾﾞｲ"),
    ("社会保険労務士法人", "ｼﾔｶｲﾎｹﾝﾛｳﾑｼﾎｳｼﾞﾝ", "ﾛｳﾑ"),
    ("農事組合法人", "ﾉｳｼﾞｸﾐｱｲﾎｳｼﾞﾝ", "ﾉｳ"),
    ("管理組合法人", "ｶﾝﾘｸﾐｱｲﾎｳｼﾞﾝ", "ｶﾝﾘ"),
)
_SPELLED = "|".join(f"{kanji}|{reading}" for kanji, reading, _mark in _FORMS)
_MARKS = "|".join(["株", "有", *(mark for _kanji, _reading, mark in _FORMS)])
# The abbreviation is ｶ) before the name, (ｶ) within it and (ｶ after it. Payers often type a number first.
_LEGAL_FORM = re.compile(rf"{_SPELLED}|(?:^|(?<=[0-9])|\()(?:{_MARKS})\)|\((?:{_MARKS})$")


def bank_name(text: str, width: int | None = None, symbols: str = "") -> str:
    """The name in the characters that banks allow, cut to the width and never padded. Some banks add `symbols`."""
    if wrong := [char for char in dict.fromkeys(text) if not _is_allowed(char, symbols)]:
        message = _("“%(name)s” has characters that banks do not accept: %(characters)s. Write the name in kana.")
        named = " ".join(char if char.isprintable() else f"U+{ord(char):04X}" for char in wrong)
        shown = "".join(char if char.isprintable() or char == "　" else "?" for char in text)
        raise Refused(message % {"name": shown, "characters": named})
    name = " ".join(_narrow(text).split())
    if width is None or len(name) <= width:
        return name
    # ｶ without its ﾞ is another sound, so both go.
    while width > 0 and name[width] in VOICING:
        width -= 1
    return name[:width].rstrip()


@lru_cache(maxsize=1024)
def _is_allowed(char: str, symbols: str) -> bool:
    return bool(_ALLOWED.fullmatch(_narrow(char).strip(symbols)))


def match_key(text: str) -> str:
    """A normalised name for matching. It is "" if the name cannot be matched, and that must never be compared."""
    name = _LEGAL_FORM.sub("", _narrow(text).replace(" ", ""))
    key = "".join(char for char in name if char.isalnum())
    # Names with kanji get no key: with the kanji dropped, 山田ハナ would match every ハナ.
    return key if _ALLOWED.fullmatch(key) and not key.isdigit() else ""


def _narrow(text: str) -> str:
    # NFKD would put a space before a voicing mark that stands alone.
    text = unicodedata.normalize("NFKD", text.replace("゛", "ﾞ").replace("゜", "ﾟ"))
    text = re.sub("[a-z]+", lambda letters: letters[0].upper(), re.sub(r"\s", " ", text))
    return text.translate(_KATAKANA).translate(_HALF_WIDTH)
