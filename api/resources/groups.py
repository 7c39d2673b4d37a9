"""Billing groups."""

from typing import Any

from django.utils.translation import gettext as _
from drf_spectacular.utils import extend_schema
from rest_framework import serializers, status
from rest_framework.request import Request
from rest_framework.response import Response

from api.fields import Reference, id_field, text_of
from api.filtering import Filters, by_code, by_id
from api.serializing import Input, Record
from api.viewing import Records
from contracts.groups import change_group, make_group
from contracts.models import BillingGroup, Contract
from office.db import in_lists

MOST_SITES = 10_000


class BillingGroupSerializer(Record):
    customer_number = text_of("customer.number")

    class Meta:
        model = BillingGroup
        fields = read_only_fields = ("id", "name", "customer", "customer_number", "supplier", "payer")


class BillingGroupDetailSerializer(BillingGroupSerializer):
    contracts = serializers.SerializerMethodField()

    class Meta:
        model = BillingGroup
        fields = read_only_fields = (*BillingGroupSerializer.Meta.fields, "contracts")

    def get_contracts(self, group: BillingGroup) -> list[int]:
        return list(group.contracts.order_by("pk").values_list("pk", flat=True))


class GroupSitesSerializer(Input):
    name = serializers.CharField(max_length=60)
    contracts = serializers.ListField(child=id_field(), max_length=MOST_SITES, help_text="All that it is to have.")
    payer = Reference(
        queryset=Contract.objects.all(),
        required=False,
        help_text="The others take its payment method, account and delivery. In a new group it defaults to the first.",
    )

    def validate_contracts(self, ids: list[int]) -> list[Contract]:
        stored = {each.pk: each for each in Contract.objects.filter(pk__in=in_lists.keys(ids))}
        if unknown := [pk for pk in ids if pk not in stored]:
            raise serializers.ValidationError(f"{unknown[0]}: {_('There is no such record.')}")
        return [stored[pk] for pk in ids]


class BillingGroupFilters(Filters):
    customer, customer_number, supplier = by_id(), by_code("customer__number"), by_id()


class BillingGroups(Records):
    queryset, filterset_class = BillingGroup.objects.select_related("customer"), BillingGroupFilters
    serializer_class, detail_serializer_class = BillingGroupSerializer, BillingGroupDetailSerializer

    @extend_schema(request=GroupSitesSerializer, responses={201: BillingGroupDetailSerializer})
    def create(self, request: Request) -> Response:
        """The contracts must be one customer's with one supplier, activated, and in no other group."""
        return self.show(make_group(**self.read(GroupSitesSerializer), actor=self.actor), status.HTTP_201_CREATED)

    @extend_schema(request=GroupSitesSerializer)
    def partial_update(self, request: Request, pk: str) -> Response:
        """A contract that is left out of `contracts` leaves the group. If it was the payer, another takes over."""
        given: Any = GroupSitesSerializer(data=request.data, partial=True)
        given.is_valid(raise_exception=True)
        return self.show(change_group(self.get_object(), **given.validated_data, actor=self.actor))
