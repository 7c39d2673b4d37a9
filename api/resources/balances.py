"""What each customer owes."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from django.db.models import Exists, OuterRef, Q, Sum
from django.utils import timezone
from drf_spectacular.utils import extend_schema, extend_schema_view
from rest_framework import serializers

from api.filtering import Filters, by_code, by_test
from api.viewing import Records
from contracts.models import Customer
from payments.models import OpenItem
from payments.overdue import overdue

READER = ("payments.view_openitem",)


class AccountSerializer(serializers.Serializer):
    supplier = serializers.IntegerField()
    balance = serializers.IntegerField(help_text="What the customer owes. A credit is negative.")
    overdue = serializers.IntegerField(help_text="The part that is past its last day, and not being debited.")


class BalanceSerializer(serializers.Serializer):
    customer, customer_number = serializers.IntegerField(source="pk"), serializers.CharField(source="number")
    accounts = AccountSerializer(many=True, help_text="One for each supplier with whom anything is open.")


class BalanceFilters(Filters):
    customer_number = by_code("number")
    open = by_test("_open", "Whether the customer has any debt or credit.")
    overdue = by_test("_overdue", "Whether any of the customer's invoices is overdue.")

    def _open(self, customers: Any, name: str, wanted: bool) -> Any:
        return customers.filter(_having(OpenItem.objects.all(), wanted))

    def _overdue(self, customers: Any, name: str, wanted: bool) -> Any:
        return customers.filter(_having(overdue(timezone.localdate()), wanted))


def _having(items: Any, wanted: bool) -> Q:
    found = Q(Exists(items.filter(customer=OuterRef("pk"))))
    return found if wanted else ~found


def _add_accounts(customers: Sequence[Any]) -> None:
    accounts: defaultdict[int, dict[int, dict[str, int]]] = defaultdict(dict)
    for name, items in (("balance", OpenItem.objects.all()), ("overdue", overdue(timezone.localdate()))):
        sums = items.filter(customer__in=customers).values_list("customer", "supplier").annotate(Sum("remaining"))
        for customer, supplier, amount in sums.order_by("supplier_id"):
            accounts[customer].setdefault(supplier, {"supplier": supplier, "balance": 0, "overdue": 0})[name] = amount
    for each in customers:
        each.accounts = list(accounts[each.pk].values())


@extend_schema_view(
    list=extend_schema(summary="List customers' balances"),
    retrieve=extend_schema(summary="Get a customer's balance, by the customer's id"),
)
class Balances(Records):
    queryset = Customer.objects.only("number")
    serializer_class, filterset_class = BalanceSerializer, BalanceFilters
    permissions = {"list": READER, "retrieve": READER}

    def paginate_queryset(self, queryset: Any) -> Any:
        _add_accounts(page := super().paginate_queryset(queryset) or [])
        return page

    def get_object(self) -> Any:
        _add_accounts([customer := super().get_object()])
        return customer
