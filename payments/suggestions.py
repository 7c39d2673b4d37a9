"""Suggests customers for an unmatched transfer. The database preselects candidates, to avoid loading them all."""

import re
import unicodedata
from typing import Any

from django.db.models import F, Q, QuerySet

from billing.models.invoices import late_addition
from contracts.models import Contract, Customer
from office.search_keys import containing_words
from payments.matching import Payers, codes_of, name_of, remembered_as
from payments.models import CollectionSettings, OpenItem, PayerName, Transfer

# The limit for each kind of candidate: same amount, same payer code, similar name.
CANDIDATES = 2000


def suggestions(transfer: Transfer) -> list[tuple[Customer, list[str]]]:
    """Best first, each with the reasons for suggesting them."""
    if transfer.amount <= 0:
        return []
    found = Payers(transfer.supplier_id, among=_candidates(transfer)).suggestions(transfer)
    customers = Customer.objects.in_bulk([pk for pk, _grounds in found])
    return [(customers[pk], grounds) for pk, grounds in found]


def _candidates(transfer: Transfer) -> set[int]:
    same_amount = Q(remaining=transfer.amount) | Q(remaining=transfer.amount - F("more"))
    if limit := CollectionSettings.load().bank_fee_limit:
        same_amount |= Q(remaining__range=(transfer.amount, transfer.amount + limit))
    contracts = Contract.objects.filter(tariff__supplier=transfer.supplier_id)
    kinds: list[QuerySet[Any]] = [
        OpenItem.objects.alias(more=late_addition("entry__invoice")).filter(same_amount, supplier=transfer.supplier_id),
        *(contracts.filter(customer__number__regex=_number_pattern(code.lstrip("0"))) for code in codes_of(transfer)),
        PayerName.objects.filter(supplier=transfer.supplier_id, key=remembered_as(transfer), customer__isnull=False),
    ]
    name = name_of(transfer)
    # Search for the whole name, and for its first two kana, which finds relatives and typing mistakes.
    for part in {name, "".join(re.findall(".[ﾞﾟ]?", name)[:2])} - {""}:
        holder = Q(account_name__contains=part) | Q(account_name__contains=unicodedata.normalize("NFKC", part))
        kinds.append(contracts.filter(containing_words(part, "customer__search_key") | holder))
    return {pk for kind in kinds for pk in kind.order_by().values_list("customer", flat=True)[:CANDIDATES]}


def _number_pattern(digits: str) -> str:
    """A regex for a customer number with these digits, which may have letters and hyphens between them."""
    return f"^[^1-9]*{'[^0-9]*'.join(digits)}[^0-9]*$"
