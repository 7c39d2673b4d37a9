"""Ending a trial: all that it issued and took in is removed, in one transaction, and its files afterwards."""

from collections.abc import Iterable
from datetime import date

from django.conf import settings
from django.core.files.storage import FileSystemStorage
from django.db import IntegrityError, transaction
from django.db.models import Max, Q, QuerySet
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from billing.models import Charge, Invoice, Item, OpeningBalance
from billing.models.charges import Kind
from contracts.concessions.arguments import decode
from contracts.models import Concession
from office import audit
from office.access import Actor, require, require_reason
from office.broker import wake
from office.db import guards, in_lists
from office.errors import Refused
from office.files.storage import storage, stored_names
from office.local_dates import local
from payments import openings
from switching.models import Comparison
from switching.records import NOT_BROUGHT_OVER, OF_CONTRACT, REMOVED
from switching.totals import stored_totals
from switching.trials import PERMISSION, locked_suppliers, save_supplier
from tariffs.engine.periods import Month
from tariffs.models import Supplier
from tariffs.models.suppliers import TRIAL_FILES

# The records that staff know by name.
COUNTED = (
    *("billing.Charge", "billing.Invoice", "payments.LedgerEntry", "payments.Transfer", "payments.StorePayment"),
    *("payments.Reminder", "payments.Receipt", "payments.ClosedMonth"),
)


def to_be_removed(suppliers: list[Supplier]) -> list[tuple[str, int]]:
    counted = {each.label: each for each in REMOVED if each.label in COUNTED}
    rows = [counted[name].rows(suppliers).filter(NOT_BROUGHT_OVER.get(name, Q())) for name in COUNTED]
    return [(str(each.model._meta.verbose_name_plural), count) for each in rows if (count := each.count())]


def last_compared_month(suppliers: Iterable[Supplier]) -> Month | None:
    """The latest in which a file of the old system had bills of these suppliers."""
    codes = {supplier.code for supplier in suppliers}
    totals = (pair for each in Comparison.objects.all() for pair in stored_totals(each).items())
    return max((month for (code, month), sums in totals if code in codes and sums.their_bills), default=None)


def last_trial_month(suppliers: list[Supplier]) -> Month | None:
    """A guess at the last month that the old system billed."""
    drafted = Charge.objects.filter(kind=Kind.GAS, amount__isnull=False, **{f"{OF_CONTRACT}__in": suppliers})
    return last_compared_month(suppliers) or drafted.aggregate(last=Max("month"))["last"]


@transaction.atomic
def go_live(
    suppliers: Iterable[Supplier], old_system_until: Month, *, keep_balances: bool | None, actor: Actor, today: date
) -> dict[str, int]:
    """Gas up to that usage month is held from now on, until it is loaded as history. Returns what was removed.

    The old system went on collecting during the trial, so whether opening balances are still right must be said.
    """
    require(actor, PERMISSION)
    ending = locked_suppliers(suppliers)
    for supplier in ending:
        _check(supplier, old_system_until, today)
    if keep_balances is None and has_balances(ending):
        raise Refused(_("Say whether the opening balances are kept or removed."))
    try:
        with guards.deleting([each.model for each in REMOVED]):
            removed = {each.label: each.rows(ending)._raw_delete("default") for each in REMOVED}
    except IntegrityError as error:
        text = _("Nothing was removed, because a record that must stay depends on one of the trial: %(error)s")
        raise Refused(text % {"error": error}) from error
    if keep_balances:
        openings.post_missing(actor=actor, today=today)
    else:
        removed[OpeningBalance._meta.label] = OpeningBalance.objects.filter(supplier__in=ending)._raw_delete("default")
        _waiting_balances(ending).delete()
    items = Item.objects.filter(**{f"{OF_CONTRACT}__in": ending})
    items.update(billed_until=None)
    items.filter(first_month__lte=old_system_until).update(billed_until=old_system_until)
    removed = {label: count for label, count in removed.items() if count}
    for supplier in ending:
        supplier.trial_since, supplier.old_system_until = None, old_system_until
        save_supplier(supplier, actor)
        audit.record(actor, gettext_noop("Went live"), supplier, last_month=old_system_until, removed=removed)
    wake("switching.tasks.delete_trial_files", {})
    return removed


def _waiting_balances(suppliers: list[Supplier]) -> QuerySet[Concession]:
    ids = {each.pk for each in suppliers}
    theirs = [each.pk for each in openings.waiting() if decode(each.arguments["balance"]).supplier_id in ids]
    return Concession.objects.filter(pk__in=in_lists.keys(theirs))


def has_balances(suppliers: list[Supplier]) -> bool:
    return OpeningBalance.objects.filter(supplier__in=suppliers).exists() or _waiting_balances(suppliers).exists()


def _check(supplier: Supplier, old_system_until: Month, today: date) -> None:
    if not supplier.trial_since:
        raise Refused(_("%(supplier)s is not in a trial.") % {"supplier": supplier})
    if old_system_until > Month.of(today):
        raise Refused(_("The old system cannot have billed %(month)s yet.") % {"month": local(old_system_until)})
    invoices = Invoice.objects.filter(supplier=supplier)
    if real := invoices.exclude(printed__issuer__has_key="trial").first():
        raise Refused(_("Invoice %(invoice)s was really issued, so nothing is removed.") % {"invoice": real})
    if (compared := last_compared_month([supplier])) and compared > old_system_until:
        text = _("A comparison shows that the old system billed %(month)s for %(supplier)s. Give that month or later.")
        raise Refused(text % {"month": local(compared), "supplier": supplier})


@transaction.atomic
def bill_what_is_left(suppliers: Iterable[Supplier], *, reason: str, actor: Actor) -> None:
    """Lifts the hold on the old system's months, for gas that it never billed and that is therefore not history."""
    require(actor, PERMISSION)
    reason = require_reason(reason)
    for supplier in locked_suppliers(suppliers):
        if not (until := supplier.old_system_until):
            raise Refused(_("No months of %(supplier)s are held for the old system.") % {"supplier": supplier})
        supplier.old_system_until = None
        save_supplier(supplier, actor)
        audit.record(actor, gettext_noop("Released the old system's months"), supplier, reason, last_month=until)


def delete_trial_files() -> None:
    """The PDFs and mails of trials that are over, including any that a worker stored late. Safe to repeat."""
    for place in (storage, FileSystemStorage(settings.KENSHIN_HOME / "mail")):
        try:
            folders = {f"{TRIAL_FILES}{name}/" for name in place.listdir(TRIAL_FILES)[0]}
        except FileNotFoundError:
            continue
        # Asked after the listing, so that a trial that begins meanwhile keeps its files.
        for folder in folders - {supplier.folder for supplier in Supplier.in_trial()}:
            for name in stored_names(place, folder):
                place.delete(name)
