"""What an item may be, and how it may change. Forms, files and the API share these checks."""

from collections.abc import Iterator

from django.core.exceptions import ValidationError
from django.db.models import Q, QuerySet
from django.utils.translation import gettext as _

from billing.charges.items.proposing import first_billed_month
from billing.charges.items.standing import Standing
from billing.documents.pdf import fonts
from billing.hooks import account_faults
from billing.models.items import Item
from office.local_dates import local
from office.printable import name_unprintable
from tariffs.engine.periods import Month
from tariffs.engine.schema import LARGEST

# A field's name, and what is wrong with it.
Fault = tuple[str, str]
# Fifty years. A longer item is a slip of the pen.
MOST_MONTHS = 600


def field_faults(item: Item) -> Iterator[Fault]:
    """Those that the item shows by itself."""
    item.name, item.account = item.name.strip(), item.account.strip()
    try:
        item.clean_fields(exclude={"id", "contract", "supplier", "entered_by", *(() if item.number else ["number"])})
    except ValidationError as error:
        yield from ((name, text) for name, texts in error.message_dict.items() for text in texts)
        return
    if not (bool(item.supplier_id) == bool(item.fee_for) != bool(item.contract_id)):
        yield "contract", _("An item belongs to a contract, and a fee to a supplier.")
    if not 0 < abs(item.amount) < LARGEST:
        yield "amount", _("The amount must not be 0, and must have at most 12 digits.")
    elif item.fee_for and item.amount < 0:
        yield "amount", _("A fee cannot be a credit.")
    if missing := fonts.unprintable(item.name):
        yield "name", name_unprintable(missing)
    for check in account_faults if item.account else ():
        if cause := check(item.account):
            yield "account", cause
    if item.last_month and item.last_month < item.first_month:
        yield "last_month", _("The last month is before the first.")
    elif item.last_month and item.last_month.since(item.first_month) >= MOST_MONTHS:
        yield "last_month", _("It would last over 50 years. Leave the last month blank if it has no end.")


def record_faults(standing: Standing, stored: Item | None) -> Iterator[Fault]:
    """Those against its contract, its charges and other fees. Its fields are valid."""
    item = standing.item
    if stored and bool(stored.fee_for) != bool(item.fee_for):
        yield "contract", _("An item belongs to a contract, and a fee to a supplier.")
    elif stored and standing.decided.was_issued:
        yield from _once_issued(standing, stored)
    elif standing.contracts and not item.is_one_off:
        first, ended_on = first_billed_month(standing.contracts[0]), standing.contracts[-1].end_date
        if item.last_month and item.last_month < first:
            text = _("It ends before the contract's first bill, of %(month)s, so it would never be billed.")
            yield "last_month", text % {"month": local(first)}
        if not item.last_month and ended_on and Month.of(ended_on) < item.first_month:
            text = _("The contract ends on %(day)s, so it would never be billed. Give it a last month.")
            yield "last_month", text % {"day": local(ended_on)}
    if item.fee_for and (other := overlapping_fees(item).first()):
        yield "first_month", _("The fee %(fee)s already covers some of these months.") % {"fee": other}


def _once_issued(standing: Standing, stored: Item) -> Iterator[Fault]:
    item, until = standing.item, standing.decided.invoiced_until
    for name in ("contract", "supplier", "fee_for", "first_month"):
        if item.serializable_value(name) != stored.serializable_value(name):
            yield name, _("It has been invoiced, so this cannot change. End it, and add another.")
    if (item.amount < 0) != (stored.amount < 0):
        yield "amount", _("It has been invoiced, so a charge cannot become a credit, nor a credit a charge.")
    elif item.amount != stored.amount and item.fee_for:
        yield "amount", _("It has been invoiced. Set the new price as a new fee, from a month.")
    elif item.amount != stored.amount and until and item.last_month and item.last_month <= until:
        yield "amount", _("It is invoiced to its end. Put it right with a one-off charge or credit.")
    if until and item.last_month and item.last_month < until:
        text = _("It is invoiced up to %(month)s, so it cannot end earlier. Give money back with a one-off credit.")
        yield "last_month", text % {"month": local(until)}


def overlapping_fees(fee: Item) -> QuerySet[Item]:
    others = Item.objects.filter(supplier=fee.supplier_id, fee_for=fee.fee_for).exclude(pk=fee.pk)
    others = others.filter(Q(last_month__isnull=True) | Q(last_month__gte=fee.first_month))
    return others.filter(first_month__lte=fee.last_month) if fee.last_month else others


def warnings(standing: Standing) -> list[str]:
    if not (months := standing.made_up()):
        return []
    text = _("Months already invoiced without it: %(count)s, from %(month)s. The next bill makes up %(yen)s yen.")
    return [text % {"count": len(months), "month": local(months[0]), "yen": f"{standing.item.amount * len(months):,}"}]
