"""Searching for customers, sites, meters and contracts by name, address, phone or number."""

import unicodedata
from collections.abc import Iterable
from typing import Any

from django.db.models import Q, QuerySet

from contracts.models import Contract, Customer, Meter, SupplyPoint
from office.db import in_lists
from office.search_keys import containing_words

# The most matches used. Beyond this, the user should add another search word.
MOST = 1000


def as_code(words: str) -> str:
    return unicodedata.normalize("NFKC", words).replace("\0", "").strip()


def numbered(words: str) -> Q:
    code = as_code(words)
    return Q(number__startswith=code) | Q(number__startswith=code.upper()) if code else Q(pk__in=[])


def customers(words: str) -> QuerySet[Customer]:
    return Customer.objects.filter(containing_words(words))


def supply_points(words: str) -> QuerySet[SupplyPoint]:
    return SupplyPoint.objects.filter(containing_words(words))


def first_keys(found: QuerySet[Any], most: int = MOST) -> list[int]:
    """The first ids, as a list, so that each side of an OR can use its own index."""
    return list(found.order_by().values_list("pk", flat=True)[:most])


def as_keys(found: QuerySet[Any]) -> Any:
    """The ids of `found` as a list, if they are few. With a subquery, the database may scan the larger outer table."""
    keys = first_keys(found, 3 * MOST + 1)
    return in_lists.keys(keys) if len(keys) <= 3 * MOST else found


def meters(words: str) -> QuerySet[Meter]:
    under_contract = Contract.objects.filter(number=as_code(words).upper()).values_list("supply_point", flat=True)
    sites = [*first_keys(supply_points(words)), *under_contract]
    return Meter.objects.filter(numbered(words) | Q(supply_point__in=sites))


def contracts(words: str) -> QuerySet[Contract]:
    people, sites = first_keys(customers(words)), first_keys(supply_points(words))
    return Contract.objects.filter(numbered(words) | Q(customer__in=people) | Q(supply_point__in=sites))


def former_names(found: Iterable[Customer]) -> dict[int, list[str]]:
    """By the id of each customer that has any, the latest first."""
    present = {each.pk: each.name for each in found}
    names: dict[int, list[str]] = {}
    for pk, name in Customer.history.filter(id__in=list(present)).order_by("-history_id").values_list("id", "name"):
        if name != present[pk] and name not in names.setdefault(pk, []):
            names[pk].append(name)
    return names
