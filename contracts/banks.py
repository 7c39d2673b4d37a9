"""The published list of banks and branches. It may be behind the times, so it never refuses a code."""

from typing import Any

from django.utils.translation import gettext as _

from contracts.yucho import BANK_CODE as YUCHO


def _banks() -> dict[str, Any]:
    from zengin_code import Bank  # reads its whole list as it is imported

    return dict(Bank.all)


def listed(bank_code: str = "") -> list[tuple[str, str, str]]:
    """The code, name and reading of every bank, or of every branch of one."""
    found = _banks()
    if bank_code:
        found = found[bank_code].branches if bank_code in found else {}
    return [(code, each.name, each.hira) for code, each in sorted(found.items())]


def describe(bank_code: str, branch_code: str) -> tuple[str, str]:
    """The bank and the branch by name, and a warning if either is not listed."""
    if not (bank := _banks().get(bank_code)):
        return f"{bank_code} {branch_code}", _("The list of banks has no code %(code)s. Check it.") % {
            "code": bank_code
        }
    if branch := bank.branches.get(branch_code):
        # ゆうちょ lists the branches for transfers, which a debit's code only resembles.
        return f"{bank.name} {branch_code if bank_code == YUCHO else branch.name}", ""
    warning = _("%(bank)s has no listed branch %(code)s. Check it.") % {"bank": bank.name, "code": branch_code}
    return f"{bank.name} {branch_code}", "" if bank_code == YUCHO else warning
