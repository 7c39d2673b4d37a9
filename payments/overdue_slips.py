"""Overdue slips of customers who now pay by debit or card. A slip can still be paid, so staff decide on each."""

from collections.abc import Iterable
from datetime import date
from typing import Any

from django.db import transaction
from django.db.models import F, Q, QuerySet
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from billing.models.invoices import of_payer
from contracts.models import Contract
from office import audit
from office.access import Actor, require, require_reason
from office.db import in_lists
from office.errors import Refused
from payments.bank_files import lock_suppliers
from payments.models import InstalmentPlan, ReplacedSlip
from payments.overdue import overdue

INVOICE, Method = "entry__invoice", Contract.PaymentMethod
PERMISSION = "payments.add_debitrequest"


def overdue_slips(today: date) -> QuerySet[Any]:
    """Each with the `method` that its payer has now."""
    slips = overdue(today).filter(
        ~ReplacedSlip.of(INVOICE), ~InstalmentPlan.kept_for(INVOICE, today), entry__invoice__printed__method=Method.SLIP
    )
    payers = slips.annotate(method=of_payer(INVOICE, "payment_method")).alias(
        payer=of_payer(INVOICE, "customer"),
        mandate=of_payer(INVOICE, "mandate_state"),
        card_ref=of_payer(INVOICE, "card_ref"),
    )
    by_debit = Q(method=Method.DEBIT, mandate=Contract.MandateState.ACTIVE)
    return payers.filter(by_debit | Q(method=Method.CARD, card_ref__gt=""), payer=F("customer"))


@transaction.atomic
def replace_slips(invoice_ids: Iterable[int], *, reason: str, actor: Actor, today: date) -> None:
    """The next debit request or card list takes these invoices."""
    require(actor, PERMISSION)
    reason, ids = require_reason(reason), set(invoice_ids)
    lock_suppliers()
    items = list(overdue_slips(today).filter(entry__invoice__in=in_lists.keys(ids)).select_related(INVOICE))
    if len(items) != len(ids):
        raise Refused(_("It changed after you saw it. Look at it again."))
    for invoice in filter(None, (item.entry.invoice for item in items)):
        ReplacedSlip.objects.create(invoice=invoice)
        audit.record(actor, gettext_noop("Replaced a slip by a debit or card"), invoice, reason)


def slips_text(count: int) -> str:
    return _("Overdue invoices that are left out, as they went out with a slip: %(count)s.") % {"count": count}
