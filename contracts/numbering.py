"""Numbers for the customers, supply points and contracts that are added without one."""

from itertools import count

from django.db import transaction
from django.db.models import Model

from contracts.models import Contract, Customer, NumberCounter, SupplyPoint

PREFIXES = {Customer: "C", SupplyPoint: "S", Contract: "K"}
# Far above an office's own series: a file may bring more of those, and a payer code is a number's digits alone.
BASE = 90_000_000


@transaction.atomic
def give_number(record: Model) -> None:
    """To a new record that has none. Call it after locking sites. A number is not given again, even once deleted."""
    if not isinstance(record, Customer | SupplyPoint | Contract) or record.pk or record.number:
        return
    model, name = type(record), str(record._meta.model_name)
    counter = NumberCounter.objects.select_for_update().get_or_create(pk=1)[0]
    for serial in count(getattr(counter, name) + 1):
        record.number = f"{PREFIXES[model]}{BASE + serial}"
        if not model.objects.filter(number=record.number).exists():
            break
    setattr(counter, name, serial)
    counter.save()
