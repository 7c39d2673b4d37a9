"""Contracts: an application, its activation and its ending."""

from decimal import Decimal
from typing import Any

from django.utils.translation import gettext as _
from drf_spectacular.utils import extend_schema, extend_schema_field
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from api.fields import DayField, MonthField, Reference, dial_field, reason_field, text_of, user_field
from api.filtering import Filters, by_choice, by_code, by_id
from api.resources.concessions import ConcessionSerializer, concession_reason_field, or_concession
from api.serializing import SEES_ACCOUNTS, EditableRecord, Input, Record
from api.viewing import EditableRecords
from contracts.ending import EndingRequest, end_contract
from contracts.models import Contract, ContractYear, Meter
from contracts.models.contracts import MONTH_FIELDS, QUANTITY_FIELDS
from contracts.models.options import Choice, choices_in
from contracts.options import set_options
from contracts.records import FIXED_ONCE_ACTIVE, save_contract
from contracts.starting import activate, check_start_can_follow, start_date_after
from office.access import require
from office.errors import Refused
from tariffs.engine.periods import Month
from tariffs.pricebook import PriceBook

ACCOUNT = Contract.DEBIT_FIELDS
CLERK_OR_APPROVER = ("contracts.change_contract", "contracts.override_eligibility")
MONTHLY = "Twelve volumes, January first."


def _volume(**options: Any) -> serializers.IntegerField:
    return serializers.IntegerField(min_value=0, max_value=10**9, **options)


def _override_field() -> serializers.CharField:
    return reason_field(default="", help_text="An approver's reason for accepting a contract that fails a condition.")


class QuantitiesSerializer(Input):
    first_month = MonthField(required=False, allow_null=True, help_text="Only if the contract states its own year.")
    max_hourly, capacity = _volume(required=False, allow_null=True), _volume(required=False, allow_null=True)
    daytime, take_or_pay = _volume(required=False, allow_null=True), _volume(required=False, allow_null=True)
    monthly = serializers.ListField(
        child=_volume(), min_length=12, max_length=12, required=False, allow_null=True, help_text=MONTHLY
    )


class ContractYearSerializer(Record):
    monthly = serializers.SerializerMethodField(help_text=MONTHLY)

    class Meta:
        model = ContractYear
        fields = read_only_fields = ("first_month", "origin", *QUANTITY_FIELDS, "monthly")

    def get_monthly(self, year: ContractYear) -> list[int] | None:
        volumes = [getattr(year, name) for name in MONTH_FIELDS]
        return None if None in volumes else volumes


class ContractOptionSerializer(Input):
    code = serializers.CharField(max_length=30, help_text="One of the tariff's options.")
    first_day = DayField(default=None, allow_null=True, help_text="If left out, the first day that is not yet billed.")
    last_day = DayField(default=None, allow_null=True, help_text="A limited option gets its own if this is left out.")


class ContractOptionsSerializer(Input):
    options = serializers.ListField(
        child=ContractOptionSerializer(), max_length=200, help_text="All that it has or had. Any other is removed."
    )
    reason, concession_reason = reason_field(default=""), concession_reason_field()


class ContractSerializer(EditableRecord):
    customer_number, tariff_code = text_of("customer.number"), text_of("tariff.code")
    start_date = DayField(required=False, help_text="If left out, it follows from `accepted_on`.")
    quantities = QuantitiesSerializer(write_only=True, required=False, help_text="An application's, all replaced.")
    years = ContractYearSerializer(many=True, read_only=True, help_text="Each holds until the next.")
    options = serializers.SerializerMethodField(help_text="Each counts for the bills that are read within its days.")
    entered_by = user_field("entered_by")

    class Meta:
        model = Contract
        fields = (
            *("id", "number", "state", "customer", "customer_number", "supply_point", "tariff", "tariff_code"),
            *("district", "use", "applied_on", "accepted_on", "start_date", "move_in", "renews", "term_ends"),
            *("end_date", "end_cause", "temporary_disuse", "equipment", "consents_to_curtailment"),
            *(
                "rated_input_kw",
                "rated_output_kw",
                "delivery",
                "payment_method",
                *ACCOUNT,
                "billing_group",
                "mandate_no",
            ),
            *("card_ref", "quantities", "years", "options", "entered_by"),
        )

    @extend_schema_field(ContractOptionSerializer(many=True))
    def get_options(self, contract: Contract) -> Any:
        return ContractOptionSerializer(choices_in(contract.options.all()), many=True).data

    def fixed_fields(self) -> tuple[str, ...]:
        stored: Any = self.instance
        return (*FIXED_ONCE_ACTIVE, "quantities") if stored.state == Contract.State.ACTIVE else ()

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        # Sending the stored number counts as a change too, or the response would confirm a guessed number.
        if any(self.instance or attrs[name] for name in ACCOUNT if name in attrs):
            require(self.caller, SEES_ACCOUNTS)
        return super().validate(attrs)

    def validate_district(self, code: str) -> str:
        known = sorted(
            {each.code for version in PriceBook().versions.values() for each in version.definition.districts}
        )
        if code and code not in known:
            raise serializers.ValidationError(_("The districts are: %(codes)s.") % {"codes": ", ".join(known)})
        return code

    def complete(self, record: Contract) -> None:
        if record.start_date:
            return
        try:
            accepted_on = check_start_can_follow(move_in=record.move_in, accepted_on=record.accepted_on)
            record.start_date = start_date_after(record, accepted_on)
        except Refused as refusal:
            raise serializers.ValidationError({"start_date": str(refusal)}) from refusal

    def first_terms(self) -> tuple[dict[str, int | None] | None, Month | None]:
        """An application's contract quantities, and its first month if that is stated rather than derived."""
        stored: Any = self.instance
        if (given := self.validated_data.get("quantities")) is not None:
            monthly = zip(MONTH_FIELDS, given.get("monthly") or [None] * len(MONTH_FIELDS), strict=True)
            return {name: given.get(name) for name in QUANTITY_FIELDS} | dict(monthly), given.get("first_month")
        if stored and stored.state == Contract.State.APPLIED and (terms := stored.years.first()):
            return terms.figures(), None if terms.first_month == stored.default_first_month else terms.first_month
        return None, None


class DialSerializer(Input):
    meter, value = Reference(queryset=Meter.objects.all()), dial_field()


def dials_field(text: str) -> DialSerializer:
    options: dict[str, Any] = {"many": True, "max_length": 100}
    return DialSerializer(default=list, help_text=text, **options)


class ActivationSerializer(Input):
    opening_readings = dials_field("What the meters showed at a move-in.")
    override_reason = _override_field()


class EndingSerializer(Input):
    end_date = DayField(help_text="The last day of supply. With a successor, some tariffs move it to the next reading.")
    cause = serializers.ChoiceField(Contract.EndCause.choices)
    closing_readings = dials_field("What the meters showed on that day.")
    successor = Reference(
        queryset=Contract.objects.all(),
        default=None,
        allow_null=True,
        help_text="An application at the same supply point, to be activated from the next day.",
    )
    temporary_disuse = serializers.BooleanField(default=False)
    override_reason, note = _override_field(), reason_field(default="")
    concession_reason = concession_reason_field()


def _dials(contract: Contract, rows: list[dict[str, Any]]) -> dict[Meter, Decimal]:
    dials: dict[Meter, Decimal] = {}
    for row in rows:
        if (meter := row["meter"]).supply_point_id != contract.supply_point_id:
            raise Refused(_("Meter %(meter)s is at another supply point.") % {"meter": meter})
        if meter in dials:
            raise Refused(_("Meter %(meter)s is given twice.") % {"meter": meter})
        dials[meter] = row["value"]
    return dials


class ContractFilters(Filters):
    number, customer, supply_point, tariff = by_code(), by_id(), by_id(), by_id()
    customer_number, billing_group = by_code("customer__number"), by_id()
    state, payment_method = by_choice(Contract.State), by_choice(Contract.PaymentMethod)


class Contracts(EditableRecords):
    queryset = Contract.objects.select_related("customer", "tariff", "entered_by").prefetch_related("years", "options")
    serializer_class, filterset_class, sites = ContractSerializer, ContractFilters, "supply_point_id"
    permissions = {
        "activate": CLERK_OR_APPROVER,
        "end": CLERK_OR_APPROVER,
        "change_options": ("contracts.change_contract",),
    }

    def save(self, serializer: ContractSerializer) -> None:
        if serializer.has_changed() or "quantities" in serializer.validated_data:
            figures, first_month = serializer.first_terms()
            save_contract(serializer.edited, figures=figures, first_month=first_month, actor=self.actor)

    @extend_schema(summary="Activate an application", request=ActivationSerializer)
    @action(detail=True, methods=["post"])
    def activate(self, request: Request, pk: str) -> Response:
        contract, given = self.get_object(), self.read(ActivationSerializer)
        if (opening := _dials(contract, given["opening_readings"])) and not contract.move_in:
            raise Refused(_("Only a move-in has opening readings."))
        return self.show(
            activate(contract, actor=self.actor, opening=opening, override_reason=given["override_reason"])
        )

    @extend_schema(
        summary="End a contract",
        request=EndingSerializer,
        responses={200: ContractSerializer, 202: ConcessionSerializer},
    )
    @action(detail=True, methods=["post"])
    def end(self, request: Request, pk: str) -> Response:
        contract, given = self.get_object(), self.read(EndingSerializer)
        reason = given.pop("concession_reason")
        ending = EndingRequest(
            day=given.pop("end_date"), dials=_dials(contract, given.pop("closing_readings")), **given
        )
        return or_concession(lambda: self.show(end_contract(contract, ending, actor=self.actor)), reason, self.actor)

    @extend_schema(
        summary="Replace a contract's options",
        request=ContractOptionsSerializer,
        responses={200: ContractSerializer, 202: ConcessionSerializer},
    )
    @action(detail=True, methods=["post"], url_path="options")
    def change_options(self, request: Request, pk: str) -> Response:
        contract, given = self.get_object(), self.read(ContractOptionsSerializer)
        options = [Choice(**each) for each in given["options"]]
        return or_concession(
            lambda: self.show(set_options(contract, options, reason=given["reason"], actor=self.actor)),
            given["concession_reason"],
            self.actor,
        )
