"""A bank account, and the fields that it takes in a record."""

import re
from dataclasses import dataclass

from django.utils.translation import gettext_lazy as _

from payments.formats.records import Field, Layout, Record, Values

BRANCH_FIELDS: Layout = {
    "bank": Field("N", 4, _("bank code")),
    "bank_name": Field("C", 15, _("bank name"), optional=True),
    "branch": Field("N", 3, _("branch code")),
    "branch_name": Field("C", 15, _("branch name"), optional=True),
}
NUMBER_FIELDS: Layout = {
    "kind": Field("N", 1, _("account type")),
    "number": Field("N", 7, _("account number")),
}


@dataclass(frozen=True, kw_only=True)
class Account:
    bank: str
    branch: str
    kind: str  # "1" 普通, "2" 当座, "4" 貯蓄, "9" other
    number: str
    bank_name: str = ""  # in katakana
    branch_name: str = ""

    @property
    def key(self) -> str:
        """What identifies the account. Banks spell the names their own way, or leave them out."""
        return f"{self.bank:0>4}-{self.branch:0>3}-{self.kind}-{self.number:0>7}"


def is_whole(*parts: str) -> bool:
    """Whether a bank, branch, type, account number and mandate number each have their digits."""
    return bool(re.fullmatch("[0-9]{4}-[0-9]{3}-[0-9]-[0-9]{7}-[0-9]{20}", "-".join(parts)))


def read_account(record: Record) -> Account:
    return Account(
        bank=record.digits("bank"),
        bank_name=record.text("bank_name"),
        branch=record.digits("branch"),
        branch_name=record.text("branch_name"),
        kind=record.digits("kind"),
        number=record.digits("number"),
    )


def account_values(account: Account) -> Values:
    return {name: getattr(account, name) for name in (*BRANCH_FIELDS, *NUMBER_FIELDS)}
