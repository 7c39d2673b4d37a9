"""Finding a charge's invoices. A correction of another charge on its invoice puts it on a second one."""

from collections import defaultdict
from collections.abc import Iterable

from billing.models import Invoice, InvoiceCharge
from office.db import in_lists


def invoices_by_charge(charge_ids: Iterable[int]) -> defaultdict[int, list[Invoice]]:
    """Oldest first, without the notes that cancel them. They come with only their number and total."""
    ids = in_lists.keys(charge_ids)
    pairs = [
        *Invoice.objects.filter(charge__in=ids).values_list("pk", "charge"),
        *InvoiceCharge.objects.filter(charge__in=ids).values_list("invoice", "charge"),
    ]
    issued = Invoice.objects.filter(pk__in=in_lists.keys({pk for pk, _charge in pairs}), cancels=None)
    invoices = {each.pk: each for each in issued.only("number", "total")}
    found = defaultdict(list)
    for pk, charge_id in sorted(pairs):
        if pk in invoices:
            found[charge_id].append(invoices[pk])
    return found
