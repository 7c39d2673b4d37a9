"""Starting a trial. Each supplier has its own, so an office can go on billing for the others."""

from collections.abc import Iterable

from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from billing.invoices.issuing import lock_customers
from billing.models import Invoice
from contracts.models import Customer
from office import audit
from office.access import Actor, require
from office.db import locks
from office.errors import Refused
from payments.bank_files import lock_suppliers
from switching.records import real_records
from tariffs.models import Supplier

PERMISSION = "switching.run_trial"


def banner() -> str:
    """What every page says during a trial. Blank if there is none."""
    names = [supplier.name for supplier in Supplier.in_trial()]
    whose = f"{names[0]} +{len(names) - 1}" if len(names) > 1 else "".join(names)
    return _("Trial, nothing is sent: %(suppliers)s") % {"suppliers": whose} if names else ""


def locked_suppliers(suppliers: Iterable[Supplier]) -> list[Supplier]:
    """Read afresh, once nobody is issuing or posting anything."""
    lock_suppliers()
    lock_customers(Customer.objects.values_list("pk", flat=True))
    if not (found := list(locks.locking(Supplier, [each.pk for each in suppliers]))):
        raise Refused(_("Choose at least one supplier."))
    return found


def save_supplier(supplier: Supplier, actor: Actor) -> None:
    supplier._history_user = actor  # type: ignore[attr-defined]
    supplier.save()


@transaction.atomic
def start_trial(suppliers: Iterable[Supplier], *, actor: Actor) -> list[Supplier]:
    """Only for suppliers with nothing real yet, since going live removes all that they issued and took in."""
    require(actor, PERMISSION)
    started = locked_suppliers(suppliers)
    for supplier in started:
        if supplier.trial_since:
            raise Refused(_("%(supplier)s is already in a trial.") % {"supplier": supplier})
        if real := real_records(supplier):
            text = _("%(supplier)s cannot start a trial, because it has real records: %(records)s.")
            raise Refused(text % {"supplier": supplier, "records": ", ".join(real)})
        supplier.trial_since, supplier.old_system_until = timezone.now(), None
        save_supplier(supplier, actor)
        audit.record(actor, gettext_noop("Started a trial"), supplier)
    return started


def check_issued(invoices: list[Invoice], actor: Actor) -> None:
    """An approval reads its suppliers before it takes its locks, so a trial may have begun or ended in between."""
    folders = {supplier.pk: supplier.folder for supplier in Supplier.in_trial()}
    if any(invoice.trial_folder != folders.get(invoice.supplier_id, "") for invoice in invoices):
        raise Refused(_("A trial began or ended meanwhile, so nothing was issued. Try again."))
