"""A ゆうちょ account as its book shows it, turned into the codes of a direct debit."""

import re
import unicodedata

from django.utils.translation import gettext as _

BANK_CODE = "9900"


def branch_of(symbol: str) -> str:
    """The middle of the 記号, not the branch that transfers use. A reissued book adds a digit, as in 12340-2."""
    if not (found := re.fullmatch("1([0-9]{3})0(-[0-9])?", unicodedata.normalize("NFKC", symbol).strip())):
        raise ValueError(
            _("A 記号 has five digits, starts with 1 and ends with 0. For others, ask ゆうちょ for the codes.")
        )
    return found[1]


def account_no_of(number: str) -> str:
    if not (found := re.fullmatch("([0-9]{1,7})1", unicodedata.normalize("NFKC", number).strip())):
        raise ValueError(_("A 番号 has up to eight digits, and ends with 1."))
    return found[1].zfill(7)


def debit_account(symbol: str, number: str) -> dict[str, str]:
    """The values of a contract's account fields."""
    if not (symbol and number):
        raise ValueError(_("Give both the 記号 and the 番号."))
    return {
        "bank_code": BANK_CODE,
        "branch_code": branch_of(symbol),
        "account_type": "1",
        "account_no": account_no_of(number),
    }
