"""Refunds that wait for an approver, or to be paid out."""

from typing import Any

from django.db.models import Exists, OuterRef
from django.utils import timezone
from drf_spectacular.utils import extend_schema
from rest_framework import serializers, status
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from api.fields import DayField, Reference, reason_field, user_field
from api.filtering import Filters, by_choice, by_id, by_test
from api.idempotency import KEY_PARAMETER, once
from api.serializing import Input, ReasonSerializer, Record
from api.viewing import Records
from contracts.models import Customer
from office.fields import AccountType
from payments import refunds
from payments.models import RefundRequest
from tariffs.engine.schema import LARGEST
from tariffs.models import Supplier


class RefundRequestSerializer(Record):
    entered_by, decided_by = user_field("entered_by"), user_field("decided_by")

    class Meta:
        model = RefundRequest
        fields = read_only_fields = (
            *("id", "state", "customer", "supplier", "amount", "reason", *RefundRequest.DEBIT_FIELDS),
            *("entered_by", "decided_by", "decided_at", "entry", "paid_on"),
        )


class NewRefundRequestSerializer(Input):
    customer, supplier = Reference(queryset=Customer.objects.all()), Reference(queryset=Supplier.objects.all())
    amount, reason = serializers.IntegerField(min_value=1, max_value=LARGEST - 1), reason_field()
    bank_code, branch_code = serializers.CharField(max_length=4), serializers.CharField(max_length=3)
    account_type, account_no = serializers.ChoiceField(AccountType.choices), serializers.CharField(max_length=7)
    account_name = serializers.CharField(max_length=60, help_text="The holder, in kana.")


class PaidOutSerializer(Input):
    paid_on = DayField()


class RefundRequestFilters(Filters):
    customer, state = by_id(), by_choice(RefundRequest.State)
    to_pay = by_test("_to_pay", "Granted, not reversed and not yet paid out.")

    def _to_pay(self, requests: Any, name: str, wanted: bool) -> Any:
        due = Exists(refunds.to_pay_out().filter(pk=OuterRef("pk")))
        return requests.filter(due if wanted else ~due)


class RefundRequests(Records):
    queryset = RefundRequest.objects.select_related("entered_by", "decided_by")
    serializer_class, filterset_class = RefundRequestSerializer, RefundRequestFilters
    permissions = {"grant": (refunds.GRANT,), "refuse": (refunds.GRANT, refunds.ASK), "paid": (refunds.PAY_OUT,)}

    @extend_schema(
        summary="Ask for a refund",
        parameters=[KEY_PARAMETER],
        request=NewRefundRequestSerializer,
        responses={201: RefundRequestSerializer},
    )
    def create(self, request: Request) -> Response:
        return once(request, self._ask)

    def _ask(self, key: str) -> Response:
        given = self.read(NewRefundRequestSerializer)
        account = {name: given.pop(name) for name in RefundRequest.DEBIT_FIELDS}
        return self.show(refunds.request_refund(**given, account=account, actor=self.actor), status.HTTP_201_CREATED)

    @extend_schema(summary="Grant a refund, which posts it to the ledger", request=None)
    @action(detail=True, methods=["post"])
    def grant(self, request: Request, pk: str) -> Response:
        return self.show(refunds.grant_refund(self.get_object(), actor=self.actor, today=timezone.localdate()))

    @extend_schema(summary="Refuse a refund, or take back your own", request=ReasonSerializer)
    @action(detail=True, methods=["post"])
    def refuse(self, request: Request, pk: str) -> Response:
        asked, given = self.get_object(), self.read(ReasonSerializer)
        return self.show(refunds.refuse_refund(asked, reason=given["reason"], actor=self.actor))

    @extend_schema(summary="Record that a refund was paid out", request=PaidOutSerializer)
    @action(detail=True, methods=["post"])
    def paid(self, request: Request, pk: str) -> Response:
        granted, day = self.get_object(), self.read(PaidOutSerializer)["paid_on"]
        return self.show(refunds.record_paid_out(granted, day, actor=self.actor, today=timezone.localdate()))
