"""Runs, which workers carry out while the caller polls."""

from typing import Any

from django.db.models import OuterRef, Subquery, Sum
from django.db.models.functions import Coalesce
from drf_spectacular.utils import extend_schema
from rest_framework import serializers, status
from rest_framework.request import Request
from rest_framework.response import Response

from api.fields import MonthField, user_field
from api.filtering import Filters, by_choice, by_month
from api.serializing import Input, Record
from api.viewing import Records
from billing.charges.runs import start_run
from billing.models import Chunk, Run


def _size(**of_chunks: Any) -> Coalesce:
    chunks = Chunk.objects.filter(run=OuterRef("pk"), **of_chunks).values("run")
    return Coalesce(Subquery(chunks.annotate(items_in_all=Sum("size")).values("items_in_all")), 0)


RUNS = Run.objects.select_related("started_by").annotate(done=_size(done=True), total=_size())


class RunSerializer(Record):
    started_by = user_field("started_by")
    done = serializers.IntegerField(read_only=True, help_text="Contracts worked through, or an approval's charges.")
    total = serializers.IntegerField(read_only=True)
    finished = serializers.SerializerMethodField()

    class Meta:
        model = Run
        fields = ("id", "kind", "month", "started_by", "started_at", "scheduled", "done", "total", "finished")
        read_only_fields = fields

    def get_finished(self, run: Any) -> bool:
        return bool(run.done == run.total)


class RunDetailSerializer(RunSerializer):
    tally = serializers.DictField(child=serializers.IntegerField(), read_only=True, help_text="Zeros are left out.")
    remarks = serializers.ListField(child=serializers.CharField(), read_only=True)

    class Meta:
        model = Run
        fields = read_only_fields = (*RunSerializer.Meta.fields, "tally", "remarks")


class NewRunSerializer(Input):
    kind = serializers.ChoiceField([(kind.value, kind.label) for kind in (Run.Kind.GAS, Run.Kind.SETTLEMENT)])
    month = MonthField()


def started(run: Run) -> Response:
    return Response(RunDetailSerializer(RUNS.get(pk=run.pk)).data, status=status.HTTP_202_ACCEPTED)


class RunFilters(Filters):
    kind, month = by_choice(Run.Kind), by_month()


class Runs(Records):
    queryset, filterset_class = RUNS, RunFilters
    serializer_class, detail_serializer_class = RunSerializer, RunDetailSerializer

    @extend_schema(summary="Draft a month's charges", request=NewRunSerializer, responses={202: RunDetailSerializer})
    def create(self, request: Request) -> Response:
        """Drafts what has become billable, so repeating it does no harm. Poll the run until it is `finished`."""
        given = self.read(NewRunSerializer)
        return started(start_run(given["kind"], given["month"], actor=self.actor))
