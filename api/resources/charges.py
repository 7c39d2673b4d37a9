"""Charges with their calculation steps, and approving, rejecting or releasing chosen ones."""

from collections.abc import Callable
from typing import Any

from django.utils import timezone
from django.utils.translation import gettext as _
from drf_spectacular.utils import extend_schema, extend_schema_field
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from api.errors import Detail, Failure
from api.fields import id_field, reason_field, text_of, user_field
from api.filtering import Filters, by_choice, by_code, by_id, by_month, by_test
from api.resources.bill_changes import BillChangesSerializer, changes_of
from api.resources.concessions import ConcessionSerializer, concession_reason_field, or_concession
from api.serializing import Input, Record
from api.viewing import Records
from billing.charges import review
from billing.charges.approval import approve
from billing.charges.bills import drafts_with
from billing.charges.explanation import explain
from billing.invoices.carrying import invoices_by_charge
from billing.models.charges import FLAGGED, Charge, Flag, Hold, Kind, State
from tariffs.pricebook import PriceBook

APPROVER = ("billing.approve_charge",)
# For more, approve the whole month, which runs in the background.
MOST_AT_ONCE = 1000


def revision_field() -> serializers.IntegerField:
    return serializers.IntegerField(min_value=1, max_value=2**31 - 1, help_text="The charge's revision as you saw it.")


def release_field() -> serializers.CharField:
    return reason_field(default="", help_text="With a reason, flagged drafts are approved too.")


def without_waiting_field() -> serializers.CharField:
    text = "With a reason, a billing group's invoice is issued without the sites that it waits for."
    return reason_field(default="", help_text=text)


class SeenChargeSerializer(Input):
    id, revision = id_field(), revision_field()


class StepSerializer(serializers.Serializer):
    """Text for people, in the request's language."""

    def get_fields(self) -> dict[str, serializers.Field]:
        names = ("section", "label", "clause", "formula", "unrounded", "rounding", "value", "unit")
        return {name: serializers.CharField(required=False, allow_blank=True) for name in names}


class ChargeSerializer(Record):
    contract_number = text_of("contract.number")
    flags = serializers.ListField(source="flag_list", child=serializers.ChoiceField(Flag.choices), read_only=True)
    notes = serializers.ListField(source="note_texts", child=serializers.CharField(), read_only=True)
    needs_release = serializers.BooleanField(read_only=True)
    entered_by, decided_by = user_field("entered_by"), user_field("decided_by")

    class Meta:
        model = Charge
        fields = read_only_fields = (
            *("id", "revision", "state", "contract", "contract_number", "kind", "month", "start", "end", "usage"),
            *("amount", "tax", "tax_rate", "late_amount", "early_until", "grace_until", "ceiling", "lowered_to"),
            *("hold", "flags", "needs_release", "notes", "run", "replaces", "entered_by", "decided_by", "decided_at"),
        )
        extra_kwargs = {
            "amount": {"help_text": "Payable, tax included. For gas it is the early price."},
            "late_amount": {"source": "late", "help_text": "The late price, where the tariff has one."},
        }


class ChargeDetailSerializer(ChargeSerializer):
    working = serializers.SerializerMethodField(help_text="Empty while it cannot be priced.")
    approved_with = serializers.SerializerMethodField(help_text="The other drafts on its bill. Approve them together.")

    class Meta:
        model, extra_kwargs = Charge, ChargeSerializer.Meta.extra_kwargs
        fields = read_only_fields = (*ChargeSerializer.Meta.fields, "working", "approved_with")

    @extend_schema_field(SeenChargeSerializer(many=True))
    def get_approved_with(self, charge: Charge) -> list[dict[str, int]]:
        return [{"id": each.pk, "revision": each.revision} for each in drafts_with(charge) if each != charge]

    @extend_schema_field(StepSerializer(many=True))
    def get_working(self, charge: Charge) -> list[dict[str, str]]:
        if charge.amount is None:
            return []
        return [step.describe(_) for step in explain(charge, PriceBook().versions).steps]


class DecisionSerializer(Input):
    revision, reason = revision_field(), reason_field()


class RejectionSerializer(DecisionSerializer):
    concession_reason = concession_reason_field()


class ApprovalSerializer(Input):
    _rows: dict[str, Any] = {"many": True, "min_length": 1, "max_length": MOST_AT_ONCE}
    charges = SeenChargeSerializer(**_rows)
    release_reason, without_waiting_reason = release_field(), without_waiting_field()

    def validate_charges(self, rows: list[dict[str, int]]) -> dict[int, int]:
        stored = set(Charge.objects.filter(pk__in=[row["id"] for row in rows]).values_list("pk", flat=True))
        seen, faults = {}, []
        for index, row in enumerate(rows):
            if row["id"] not in stored:
                faults.append(Detail(index, "id", _("There is no such record.")))
            elif row["id"] in seen:
                faults.append(Detail(index, "id", _("The charge is given twice.")))
            seen[row["id"]] = row["revision"]
        if faults:
            raise Failure.invalid(faults)
        return seen


class ApprovedChargeSerializer(serializers.Serializer):
    charge, invoice = serializers.IntegerField(), serializers.IntegerField(source="invoice.pk")
    invoice_number = serializers.CharField(source="invoice.number")
    total = serializers.IntegerField(source="invoice.total", help_text="The invoice's, which other charges may share.")


class ApprovalOutcomeSerializer(serializers.Serializer):
    approved = ApprovedChargeSerializer(many=True, help_text="Those that are invoiced, whether now or before.")
    not_approved = serializers.ListField(child=serializers.IntegerField(), help_text="The other charges' ids.")
    remarks = serializers.ListField(child=serializers.CharField(), help_text="Why each of those was not.")


class ChargeFilters(Filters):
    month, contract, run = by_month(), by_id(), by_id()
    contract_number, customer = by_code("contract__number"), by_id("contract__customer")
    state, kind, hold = by_choice(State), by_choice(Kind), by_choice(Hold)
    needs_release = by_test("_needs_release", "Whether it has flags that nobody has released.")

    def _needs_release(self, charges: Any, name: str, wanted: bool) -> Any:
        return charges.filter(FLAGGED if wanted else ~FLAGGED)


class Charges(Records):
    queryset = Charge.objects.select_related("contract", "entered_by", "decided_by")
    serializer_class, detail_serializer_class = ChargeSerializer, ChargeDetailSerializer
    filterset_class = ChargeFilters
    permissions = {"approve": APPROVER, "reject": APPROVER, "release": APPROVER, "changes": ("billing.view_charge",)}

    @extend_schema(summary="Explain how a gas bill changed", responses=BillChangesSerializer)
    @action(detail=True)
    def changes(self, request: Request, pk: str) -> Response:
        """From the bill before and from last year's. Each is null if there is none, or this is no priced gas bill."""
        return Response(changes_of(self.get_object()))

    @extend_schema(summary="Approve chosen drafts", request=ApprovalSerializer, responses=ApprovalOutcomeSerializer)
    @action(detail=False, methods=["post"])
    def approve(self, request: Request) -> Response:
        """Issues their invoices. One that changed, is flagged, or is your own work is left: see `not_approved`."""
        given = self.read(ApprovalSerializer)
        seen = given["charges"]
        reasons = {"release": given["release_reason"], "without_waiting": given["without_waiting_reason"]}
        outcome = approve(seen, actor=self.actor, today=timezone.localdate(), **reasons)
        done = Charge.objects.filter(pk__in=list(seen), state=State.APPROVED).values_list("pk", flat=True)
        on = invoices_by_charge(done)
        approved = [{"charge": pk, "invoice": on[pk][-1]} for pk in sorted(on, key=lambda pk: (on[pk][-1].pk, pk))]
        left = sorted(seen.keys() - on.keys())
        answer = {"approved": approved, "not_approved": left, "remarks": outcome.remarks}
        return Response(ApprovalOutcomeSerializer(answer).data)

    @extend_schema(
        summary="Reject a draft or a held charge",
        request=RejectionSerializer,
        responses={200: ChargeDetailSerializer, 202: ConcessionSerializer},
    )
    @action(detail=True, methods=["post"])
    def reject(self, request: Request, pk: str) -> Response:
        return self._decide(review.reject, RejectionSerializer)

    @extend_schema(summary="Release a draft's flags", request=DecisionSerializer)
    @action(detail=True, methods=["post"])
    def release(self, request: Request, pk: str) -> Response:
        return self._decide(review.release, DecisionSerializer)

    def _decide(self, decision: Callable[..., Charge], kind: type[DecisionSerializer]) -> Response:
        seen, given = self.get_object(), self.read(kind)
        seen.revision = given["revision"]
        return or_concession(
            lambda: self.show(decision(seen, reason=given["reason"], actor=self.actor)),
            given.get("concession_reason", ""),
            self.actor,
        )
