"""Concessions: actions that lower what is owed, and wait for a second person's approval."""

from collections.abc import Callable
from typing import Any

from django.utils.translation import gettext as _
from drf_spectacular.utils import extend_schema, extend_schema_field
from rest_framework import serializers, status
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from api.fields import LARGEST_ID, reason_field, user_field
from api.filtering import Filters, by_choice, by_id
from api.serializing import Input, ReasonSerializer, Record
from api.viewing import Records
from contracts.concessions.actions import (
    APPROVE,
    CONFIRM,
    GivesUpMoney,
    approve_concession,
    reject_concession,
    request_concession,
)
from contracts.models import Concession
from tariffs.engine.text import Message


class ConcessionLineSerializer(serializers.Serializer):
    charge = serializers.CharField(help_text="For people, in the request's language.")
    before = serializers.IntegerField(allow_null=True, help_text="Null if it cannot be worked out yet.")
    after = serializers.IntegerField()


class ConcessionSerializer(Record):
    title, lines = serializers.SerializerMethodField(), serializers.SerializerMethodField()
    entered_by, decided_by = user_field("entered_by"), user_field("decided_by")

    class Meta:
        model = Concession
        fields = read_only_fields = (
            *("id", "state", "customer", "title", "amount", "lines", "reason"),
            *("entered_by", "created_at", "decided_by", "decided_at"),
        )

    def get_title(self, concession: Concession) -> str:
        return _(concession.title)

    @extend_schema_field(ConcessionLineSerializer(many=True))
    def get_lines(self, concession: Concession) -> list[dict[str, Any]]:
        return [
            {"charge": Message.from_json(label).render(_), "before": before, "after": after}
            for label, before, after in concession.lines
        ]


class SeenAmountSerializer(Input):
    amount = serializers.IntegerField(min_value=0, max_value=LARGEST_ID, help_text="The amount as you saw it.")


def concession_reason_field(**options: Any) -> serializers.CharField:
    text = "If this gives up money it is refused, or with this reason is kept for a second person (202)."
    return reason_field(default="", help_text=text, **options)


def or_concession(work: Callable[[], Response], reason: str, actor: Any) -> Response:
    """Runs `work`. If that needs a concession, requests one and returns 202, but only if the caller gave a reason.

    Otherwise it is refused, so that no program mistakes a pending action for a completed one.
    """
    try:
        return work()
    except GivesUpMoney as found:
        if not reason.strip():
            raise
        concession = request_concession(found.concession, reason=reason, actor=actor)
        return Response(ConcessionSerializer(concession).data, status=status.HTTP_202_ACCEPTED)


class ConcessionFilters(Filters):
    customer, state = by_id(), by_choice(Concession.State)


class Concessions(Records):
    queryset = Concession.objects.select_related("entered_by", "decided_by")
    serializer_class, filterset_class = ConcessionSerializer, ConcessionFilters
    permissions = {"approve": (APPROVE, CONFIRM), "reject": (APPROVE, CONFIRM)}

    @extend_schema(summary="Approve a concession, which carries it out", request=SeenAmountSerializer)
    @action(detail=True, methods=["post"])
    def approve(self, request: Request, pk: str) -> Response:
        concession, given = self.get_object(), self.read(SeenAmountSerializer)
        return self.show(approve_concession(concession, seen=given["amount"], actor=self.actor))

    @extend_schema(summary="Reject a concession, or take back your own", request=ReasonSerializer)
    @action(detail=True, methods=["post"])
    def reject(self, request: Request, pk: str) -> Response:
        concession, given = self.get_object(), self.read(ReasonSerializer)
        return self.show(reject_concession(concession, reason=given["reason"], actor=self.actor))
