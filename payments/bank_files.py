"""Shared by all bank file imports: a file is loaded only once, and all or nothing."""

import hashlib
from array import array
from collections import defaultdict
from collections.abc import Iterator, MutableSequence
from contextlib import contextmanager
from dataclasses import dataclass, field, fields
from typing import Any

from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from office import audit
from office.access import Actor
from office.errors import Refused
from office.files.content import Content, blocks, sha256
from office.imports.loading import Report
from payments.formats.accounts import Account
from payments.models import BankFile
from tariffs.models import Supplier


@dataclass
class BankReport(Report):
    # The amounts of the file's records, by outcome. An array takes 8 bytes for each.
    amounts: defaultdict[str, MutableSequence[int]] = field(default_factory=lambda: defaultdict(lambda: array("q")))

    def totals(self) -> list[tuple[str, int, int]]:
        """Each outcome, with its count and its sum."""
        return [(str(label), len(amounts), sum(amounts)) for label, amounts in self.amounts.items()]

    def as_json(self) -> dict[str, Any]:
        shared = Report(**{each.name: getattr(self, each.name) for each in fields(Report)})
        return shared.as_json() | {"totals": self.totals()}


def account_of(holder: object) -> Account:
    """The bank account of a supplier or a contract."""
    bank, branch, kind, number = (getattr(holder, name) for name in Supplier.ACCOUNT_FIELDS)
    return Account(bank=bank, branch=branch, kind=kind, number=number)


def account_text(account: Account) -> str:
    return f"{account.bank}-{account.branch}-{account.kind}-{account.number}"


def lock_suppliers() -> list[Supplier]:
    """Serialises all work on bank files. Suppliers must be locked before customers."""
    return list(Supplier.objects.select_for_update(no_key=True).order_by("pk"))


def fingerprint(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()


@contextmanager
def loading(
    content: Content, *, kind: str, name: str, actor: Actor, dry_run: bool, repeatable: bool = False, scope: str = ""
) -> Iterator[tuple[BankFile, BankReport]]:
    """The same records count as another file under another `scope`."""
    with transaction.atomic():
        lock_suppliers()
        records = hashlib.sha256(scope.encode())
        for block in blocks(content):
            records.update(block.translate(None, b"\r\n\x1a"))
        digest = records.hexdigest()
        if (earlier := BankFile.objects.filter(fingerprint=digest).first()) and not repeatable:
            when = {"name": earlier.name, "day": timezone.localdate(earlier.loaded_at)}
            raise Refused(_("This file was already loaded on %(day)s, as %(name)s.") % when)
        report = BankReport()
        yield earlier or BankFile.objects.create(name=name[:255], fingerprint=digest), report
        audit.record(
            actor,
            gettext_noop("Imported a file"),
            name,
            kind=kind,
            sha256=sha256(content),
            new=report.new,
        )
        transaction.set_rollback(dry_run)
