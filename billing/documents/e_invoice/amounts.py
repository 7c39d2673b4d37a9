"""An invoice's amounts before tax, as JP PINT wants them."""

import math
from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from django.utils.translation import gettext as _

from billing.invoices.shares import Share
from billing.invoices.snapshot import is_taxed
from billing.models import Item
from billing.models.charges import Kind
from office.errors import Refused


class Category(NamedTuple):
    # From the code list UNCL 5305.
    code: str
    rate: Decimal | None


EXEMPT, OUTSIDE = Category("E", Decimal(0)), Category("O", None)


class Line(NamedTuple):
    share: Share
    category: Category
    net: int


class Subtotal(NamedTuple):
    category: Category
    net: int
    tax: int
    # What the net and the tax lack of the total.
    rounding: int


def before_tax(parts: Sequence[Share]) -> tuple[list[Line], list[Subtotal]]:
    reduced = {each.rate for each in parts if each.charge.item_id and each.charge.inputs["tax"] == Item.Tax.REDUCED}
    lines = [Line(each, _category(each, each.rate in reduced), each.total - each.tax) for each in parts]
    subtotals = []
    for category in dict.fromkeys(line.category for line in lines):
        theirs = {index: line for index, line in enumerate(lines) if line.category == category}
        net, tax = sum(line.net for line in theirs.values()), sum(line.share.tax for line in theirs.values())
        if yen := rounding(net, tax, category.rate or Decimal(0)):
            # The largest line on the total's side gives it up, so that a cancellation mirrors its invoice.
            _size, index = max((line.net if net > 0 else -line.net, -index) for index, line in theirs.items())
            lines[-index] = lines[-index]._replace(net=lines[-index].net - yen)
        subtotals.append(Subtotal(category, net - yen, tax, yen))
    return lines, subtotals


def rounding(net: int, tax: int, rate: Decimal) -> int:
    """What to take off `net` so that `tax` lies between the floor and the ceiling of net × rate."""
    for yen in (0, 1, -1):
        if math.floor(exact := (net - yen) * rate) <= tax <= math.ceil(exact):
            return yen
    message = _("An e-invoice cannot state a tax of %(tax)s yen on %(net)s yen, which is too far from its rate.")
    raise Refused(message % {"tax": tax, "net": net})


def _category(share: Share, is_reduced: bool) -> Category:
    if is_taxed(share.rate):
        return Category("AA" if is_reduced else "S", Decimal(share.rate))
    is_interest = share.carried or share.charge.kind == Kind.SURCHARGE
    return EXEMPT if is_interest or share.rate == Item.Tax.EXEMPT else OUTSIDE
