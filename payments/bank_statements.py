"""Loading a bank's statement, by the columns that staff saved for its account."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from typing import Any, cast

from django.core.exceptions import ValidationError
from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from office import audit
from office.access import Actor, require
from office.db import bulk
from office.errors import Refused
from office.files.content import Content
from office.files.disk_list import disk_list
from office.files.first_rows import same_headings
from office.files.tables import Row
from office.garbage_collection import batched_freeing
from office.imports.resource import Remark
from office.imports.spool import Spool
from office.progress import OnProgress, unreported
from payments.bank_files import BankReport, loading, lock_suppliers
from payments.formats.registry import Job, format_for
from payments.formats.statements import Movement, has_number, top_of
from payments.models import BankFile, StatementLayout, Transfer
from payments.overlaps import TWIN, not_yet_listed
from payments.transfers import AT_A_TIME, Matcher
from tariffs.models import Supplier


class UnknownStatement(Refused):
    """No columns are saved for this file."""


def layout_for(content: Content, name: str) -> StatementLayout:
    """By its headings. Accounts that share them are told apart by the account number, in the file or in its name."""
    top = top_of(content)
    alike = [each for each in StatementLayout.objects.all() if same_headings(each.headings, top.headings)]
    named = [each for each in alike if top.names_account(each.account_no)]
    unnamed = [each for each in alike if not each.names_account]
    found = named or [each for each in unnamed if has_number(name, each.account_no)] or unnamed
    if not found:
        raise UnknownStatement(
            _("No columns are saved for this bank account's statement. Load the first one in the admin.")
        )
    if len(found) > 1:
        text = _("It may be the statement of %(accounts)s. Put the account number in the file's name.")
        raise Refused(text % {"accounts": " / ".join(map(str, found))})
    return found[0]


@transaction.atomic
def save_layout(
    content: Content, supplier: Supplier, account_no: str, *, actor: Actor, **details: Any
) -> StatementLayout:
    """Saves an account's columns, in place of any earlier ones, once they are seen to read this statement.

    `details` are `bank_name`, `prefixes`, and the heading for each of `Columns`.
    """
    require(actor, "payments.change_statementlayout")
    lock_suppliers()
    layout = StatementLayout(supplier=supplier, account_no=account_no, headings=(top := top_of(content)).headings)
    for name, value in details.items():
        setattr(layout, name, value)
    try:
        layout.full_clean()
    except ValidationError as error:
        raise Refused(" ".join(error.messages)) from error
    layout.names_account = top.names_account(layout.account_no)
    deque(_read(content, layout, BankReport()), maxlen=0)
    for earlier in StatementLayout.objects.filter(supplier=supplier):
        if earlier.account_no.lstrip("0") == layout.account_no.lstrip("0"):
            layout.pk = earlier.pk
    layout.save()
    audit.record(actor, gettext_noop("Saved a statement's columns"), layout, supplier=supplier, **details)
    return layout


def _read(content: Content, layout: StatementLayout, report: BankReport) -> Iterator[Movement]:
    read = format_for(Job.STATEMENTS, "table").read
    assert read
    options = {"prefixes": layout.prefixes.split(), "today": timezone.localdate()}
    return iter(read(content, layout.columns, warn=lambda *remark: report.add_warnings([Remark(*remark)]), **options))


def load_statement(
    content: Content, *, name: str, actor: Actor, dry_run: bool = False, on_progress: OnProgress = unreported
) -> BankReport:
    require(actor, "payments.add_ledgerentry")
    with loading(content, kind="statements", name=name, actor=actor, dry_run=dry_run) as (file, report):
        layout = layout_for(content, name)
        with disk_list(_read(content, layout, report)) as movements:
            known, doubtful = _overlapping(movements, layout, file, lambda: on_progress(0, len(movements)))
            matcher, withdrawals = Matcher(report, actor), 0
            for index, some in enumerate(batched_freeing(movements, AT_A_TIME)):
                on_progress(index * AT_A_TIME, len(movements))
                read = [(each.row, _transfer(each, layout, file)) for each in some if each.deposit]
                withdrawals += len(some) - len(read)
                for number, transfer in read:
                    transfer.doubt = TWIN if number in doubtful else transfer.doubt
                bulk.insert(transfer for number, transfer in read if number not in known)
                matcher.take(read)
        about = {"supplier": layout.supplier.name, "account": layout, "count": withdrawals}
        report.summary.append(_("%(supplier)s, %(account)s. Withdrawals skipped: %(count)s.") % about)
        matcher.finish()
    return report


def _overlapping(
    movements: Iterable[Movement], layout: StatementLayout, file: BankFile, on_batch: Callable[[], None]
) -> tuple[set[int], set[int]]:
    """The numbers of the rows that are already stored, and of those that may be."""
    known: set[int] = set()
    doubtful: set[int] = set()
    with closing(Spool()) as spool:
        # Only transfers of one amount can be the same, so a batch needs nothing of another.
        deposits = (Row(index, vars(each)) for index, each in enumerate(movements) if each.deposit)
        spool.fill(deposits, lambda row: str(row.cells["deposit"]))
        for part in spool.parts():
            on_batch()
            read = [Movement(**cast(Any, row.cells)) for row in part]
            rows = [_transfer(each, layout, file) for each in read]
            unsure = {index for index, each in enumerate(read) if each.balance_recurs}
            new = set(map(id, not_yet_listed(layout, rows, unsure)))
            known.update(each.row for each, row in zip(read, rows, strict=True) if id(row) not in new)
            doubtful.update(each.row for each, row in zip(read, rows, strict=True) if row.doubt == TWIN)
    return known, doubtful


def _transfer(read: Movement, layout: StatementLayout, file: BankFile) -> Transfer:
    return Transfer(
        supplier=layout.supplier,
        file=file,
        layout=layout,
        balance=read.balance,
        paid_on=read.day,
        amount=read.deposit,
        payer_name=read.payer[:48],
        reference=read.reference[:30],
        doubt=Transfer.Doubt.CANCELLATION if read.deposit < 0 else "",
    )
