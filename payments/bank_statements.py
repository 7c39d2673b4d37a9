"""Loading a bank's statement, by the columns that staff saved for its account."""

from typing import Any

from django.core.exceptions import ValidationError
from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from office import audit
from office.access import Actor, require
from office.errors import Refused
from office.files.content import Content
from office.files.first_rows import same_headings
from office.imports.resource import Remark
from payments.bank_files import BankReport, loading, lock_suppliers
from payments.formats.registry import Job, format_for
from payments.formats.statements import Movement, has_number, top_of
from payments.models import BankFile, StatementLayout, Transfer
from payments.overlaps import not_yet_listed
from payments.transfers import match_file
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
    _read(content, layout, [])
    for earlier in StatementLayout.objects.filter(supplier=supplier):
        if earlier.account_no.lstrip("0") == layout.account_no.lstrip("0"):
            layout.pk = earlier.pk
    layout.save()
    audit.record(actor, gettext_noop("Saved a statement's columns"), layout, supplier=supplier, **details)
    return layout


def _read(content: Content, layout: StatementLayout, skipped: list[Remark]) -> list[Movement]:
    read = format_for(Job.STATEMENTS, "table").read
    assert read
    options = {"prefixes": layout.prefixes.split(), "today": timezone.localdate()}
    return list(read(content, layout.columns, warn=lambda *remark: skipped.append(Remark(*remark)), **options))


def load_statement(content: Content, *, name: str, actor: Actor, dry_run: bool = False) -> BankReport:
    require(actor, "payments.add_ledgerentry")
    with loading(content, kind="statements", name=name, actor=actor, dry_run=dry_run) as (file, report):
        layout = layout_for(content, name)
        movements = _read(content, layout, report.warnings)
        deposits = [each for each in movements if each.deposit]
        rows = [_transfer(each, layout, file) for each in deposits]
        unsure = {index for index, each in enumerate(deposits) if each.balance_recurs}
        Transfer.objects.bulk_create(not_yet_listed(layout, rows, unsure), batch_size=1000)
        about = {"supplier": layout.supplier.name, "account": layout, "count": len(movements) - len(deposits)}
        report.summary.append(_("%(supplier)s, %(account)s. Withdrawals skipped: %(count)s.") % about)
        match_file(file, [(each.row, row) for each, row in zip(deposits, rows, strict=True)], report, actor)
    return report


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
