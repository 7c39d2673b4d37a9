"""Visits: booking, rebooking, finishing and calling off."""

from typing import Any

from django.utils import timezone
from django.utils.translation import gettext as _
from drf_spectacular.utils import extend_schema
from rest_framework import serializers, status
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from api.fields import DayField, Reference, text_of, user_field
from api.filtering import Filters, by_choice, by_day, by_id
from api.resources.contracts import dials_field
from api.resources.customers import ReplacementSerializer
from api.serializing import Input, ReasonSerializer, Record
from api.viewing import Records
from contracts.models import Contract, Meter
from fieldwork import visits
from fieldwork.finishing import Report, finish_visit
from fieldwork.models import Visit
from fieldwork.visits import CHANGE, Appointment, Kind
from office.errors import Refused

SUBJECTS, FORWARDING = ("contract", "meter"), ("forwarding_postal_code", "forwarding_address")


class VisitSerializer(Record):
    address, assignee, reported_by = text_of("supply_point.address"), user_field("assignee"), user_field("reported_by")
    dials = serializers.DictField(child=serializers.CharField(), read_only=True, help_text="By meter number.")

    class Meta:
        model = Visit
        fields = read_only_fields = (
            *("id", "kind", "state", "supply_point", "address", "contract", "meter", "stop"),
            *("day", "time", "assignee", "note", "forwarding_postal_code", "forwarding_address"),
            *("visited_on", "reported_by", "dials", "safety_checked", "outcome"),
        )


class CheckedVisitSerializer(VisitSerializer):
    caution = serializers.SerializerMethodField(help_text="Why it must not be made as things stand now, or blank.")

    class Meta(VisitSerializer.Meta):
        fields = (*VisitSerializer.Meta.fields, "caution")  # type: ignore[assignment]

    def get_caution(self, visit: Visit) -> str:
        return visits.cautions([visit], timezone.localdate()).get(visit.pk, "")


class AssigneeField(serializers.CharField):
    def to_internal_value(self, data: Any) -> Any:
        name = super().to_internal_value(data)
        self.run_validators(name)
        if user := visits.assignees().filter(username=name).first():
            return user
        raise serializers.ValidationError(_("%(user)s has no role that may finish a visit.") % {"user": name})


class AppointmentSerializer(Input):
    day, time = DayField(), serializers.TimeField(required=False, allow_null=True, input_formats=["%H:%M", "%H:%M:%S"])
    assignee = AssigneeField(required=False, allow_null=True, help_text="A user name.")
    note = serializers.CharField(max_length=200, required=False, allow_blank=True)


class BookingSerializer(AppointmentSerializer):
    kind = serializers.ChoiceField([Kind.OPENING, Kind.CLOSING, Kind.EXCHANGE])
    contract = Reference(queryset=Contract.objects.all(), required=False, help_text="For an opening or a closing.")
    meter = Reference(queryset=Meter.objects.all(), required=False, help_text="For an exchange.")
    forwarding_postal_code = serializers.CharField(max_length=10, required=False, help_text="For a closing.")
    forwarding_address = serializers.CharField(max_length=200, required=False, help_text="For a closing.")

    def validate(self, attrs: dict) -> dict:
        needed = "meter" if attrs["kind"] == Kind.EXCHANGE else "contract"
        allowed = {needed, *(FORWARDING if attrs["kind"] == Kind.CLOSING else ())}
        faults = {
            name: _("This field cannot be set.") for name in (*SUBJECTS, *FORWARDING) if name in attrs.keys() - allowed
        }
        if needed not in attrs:
            faults[needed] = _("A value is needed.")
        if faults:
            raise serializers.ValidationError(faults)
        return attrs


class ReportSerializer(Input):
    day = DayField()
    dials = dials_field("What the meters showed. Optional for stopping and resuming.")
    safety_checked = serializers.BooleanField(default=False, help_text="An opening needs it.")
    new_meter = ReplacementSerializer(required=False, help_text="An exchange needs it, with its seal.")
    already_shut = serializers.BooleanField(default=False, help_text="Records a stop that should not have been made.")
    note = serializers.CharField(max_length=500, required=False, allow_blank=True)


class VisitFilters(Filters):
    supply_point, contract, kind, state = by_id(), by_id(), by_choice(Visit.Kind), by_choice(Visit.State)
    day_from, day_until = by_day("day", "gte"), by_day("day", "lte")


class Visits(Records):
    queryset = Visit.objects.select_related("supply_point", "assignee", "reported_by")
    serializer_class, detail_serializer_class, filterset_class = VisitSerializer, CheckedVisitSerializer, VisitFilters
    permissions = dict.fromkeys(("rebook", "finish", "call_off"), (CHANGE,))

    @extend_schema(summary="Book a visit", request=BookingSerializer, responses={201: CheckedVisitSerializer})
    def create(self, request: Request) -> Response:
        given = self.read(BookingSerializer)
        kind, contract, meter = (given.pop(name, None) for name in ("kind", *SUBJECTS))
        postal_code, address = (given.pop(name, "") for name in FORWARDING)
        when = Appointment(**given)
        if kind == Kind.EXCHANGE:
            (visit,) = visits.book_exchanges([meter], when, actor=self.actor)
        elif kind == Kind.OPENING:
            visit = visits.book_opening(contract, when, actor=self.actor)
        else:
            visit = visits.book_closing(contract, when, postal_code=postal_code, address=address, actor=self.actor)
        return self.show(visit, status.HTTP_201_CREATED)

    @extend_schema(summary="Replace a visit's day, time, person and note", request=AppointmentSerializer)
    @action(detail=True, methods=["post"])
    def rebook(self, request: Request, pk: str) -> Response:
        visit, given = self.get_object(), self.read(AppointmentSerializer)
        return self.show(visits.rebook(visit, Appointment(**given), actor=self.actor))

    @extend_schema(
        summary="Finish a visit",
        description="If that would give up money, the dials are kept and the visit is `referred` to the office (202).",
        request=ReportSerializer,
        responses={200: CheckedVisitSerializer, 202: CheckedVisitSerializer},
    )
    @action(detail=True, methods=["post"])
    def finish(self, request: Request, pk: str) -> Response:
        visit, given = self.get_object(), self.read(ReportSerializer)
        dials = {}
        for row in given.pop("dials"):
            if row["meter"] in dials:
                raise Refused(_("Meter %(meter)s is given twice.") % {"meter": row["meter"]})
            dials[row["meter"]] = row["value"]
        new = Meter(**given.pop("new_meter")) if "new_meter" in given else None
        report = Report(dials=dials, new_meter=new, **given)
        visit = finish_visit(visit, report, actor=self.actor, today=timezone.localdate())
        return self.show(visit, status.HTTP_202_ACCEPTED if visit.is_open else status.HTTP_200_OK)

    @extend_schema(summary="Call a visit off", request=ReasonSerializer)
    @action(detail=True, methods=["post"], url_path="call-off")
    def call_off(self, request: Request, pk: str) -> Response:
        visit, given = self.get_object(), self.read(ReasonSerializer)
        return self.show(visits.call_off_visit(visit, reason=given["reason"], actor=self.actor))
