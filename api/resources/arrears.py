"""Promises to pay, and stops for non-payment."""

from typing import Any

from django.utils import timezone
from drf_spectacular.utils import extend_schema
from rest_framework import serializers, status
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from api.fields import DayField, Reference, text_of, user_field
from api.filtering import Filters, by_choice, by_day, by_id, by_test
from api.serializing import Input, ReasonSerializer, Record
from api.viewing import Records
from contracts.models import Customer
from office.db import in_lists
from payments.holds import lift_hold, record_promise
from payments.models import Promise, Stop
from payments.stops import visits
from tariffs.models import Supplier


class PromiseSerializer(Record):
    entered_by = user_field("entered_by")

    class Meta:
        model = Promise
        fields = read_only_fields = ("id", "customer", "supplier", "pay_by", "note", "lifted_on", "entered_by")


class NewPromiseSerializer(Input):
    customer, supplier = Reference(queryset=Customer.objects.all()), Reference(queryset=Supplier.objects.all())
    pay_by = DayField(help_text="Letters and stops are held to the end of this day.")
    note = serializers.CharField(max_length=500)


class PromiseFilters(Filters):
    customer, pay_by_from = by_id(), by_day("pay_by", "gte")


class Promises(Records):
    queryset = Promise.objects.select_related("entered_by")
    serializer_class, filterset_class = PromiseSerializer, PromiseFilters
    permissions = {"lift": ("payments.add_promise",)}

    @extend_schema(summary="Record a promise to pay", request=NewPromiseSerializer, responses={201: PromiseSerializer})
    def create(self, request: Request) -> Response:
        promise = record_promise(**self.read(NewPromiseSerializer), actor=self.actor, today=timezone.localdate())
        return self.show(promise, status.HTTP_201_CREATED)

    @extend_schema(summary="Lift a promise before its day", request=ReasonSerializer)
    @action(detail=True, methods=["post"])
    def lift(self, request: Request, pk: str) -> Response:
        promise, given = self.get_object(), self.read(ReasonSerializer)
        lift_hold(promise, reason=given["reason"], actor=self.actor, today=timezone.localdate())
        return self.show(promise)


class StopSerializer(Record):
    contract_number, ordered_by = text_of("contract.number"), text_of("ordered_by.username")
    address, phone = text_of("contract.supply_point.address"), text_of("customer.phone")

    class Meta:
        model = Stop
        fields = read_only_fields = (
            *("id", "state", "customer", "supplier", "contract", "contract_number", "address", "phone"),
            *("ordered_by", "ordered_on", "visit_on", "stopped_on", "shut_in_error", "resumed_on"),
        )
        extra_kwargs = {"state": {"help_text": "An ordered stop may be paid or held. Visit only those in `to_stop`."}}


class StopFilters(Filters):
    customer, contract, state = by_id(), by_id(), by_choice(Stop.State)
    to_stop = by_test("_listed", "To be stopped today, checked against payments and holds now.")
    to_reconnect = by_test("_listed", "To be reconnected today.")

    def _listed(self, stops: Any, name: str, wanted: bool) -> Any:
        ids = in_lists.keys([each.stop.pk for each in getattr(visits(timezone.localdate()), name)])
        return stops.filter(pk__in=ids) if wanted else stops.exclude(pk__in=ids)


class Stops(Records):
    queryset = Stop.objects.select_related("contract__supply_point", "customer", "ordered_by")
    serializer_class, filterset_class = StopSerializer, StopFilters
