"""Notes of calls, and their follow-ups."""

from typing import Any

from django.utils import timezone
from drf_spectacular.utils import extend_schema
from rest_framework import serializers, status
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from api.fields import DayField, Reference, user_field
from api.filtering import Filters, by_day, by_id, by_test
from api.serializing import Input, Record
from api.viewing import Records
from contracts.models import Customer, Note
from contracts.models.notes import OPEN
from contracts.notes import add_note, finish_follow_up


class NoteSerializer(Record):
    entered_by, done_by = user_field("entered_by"), user_field("done_by")

    class Meta:
        model = Note
        fields = read_only_fields = (
            *("id", "customer", "written_at", "entered_by", "text"),
            *("follow_up_on", "done_at", "done_by"),
        )


class NewNoteSerializer(Input):
    customer, text = Reference(queryset=Customer.objects.all()), serializers.CharField(max_length=1000)
    follow_up_on = DayField(required=False, allow_null=True, help_text="It is on the dashboard from this day.")


class NoteOutcomeSerializer(Input):
    text = serializers.CharField(max_length=1000, required=False, help_text="What came of it. It becomes a new note.")
    follow_up_on = DayField(required=False, allow_null=True, help_text="To follow it up again, by a new note.")


class NoteFilters(Filters):
    customer, follow_up_until = by_id(), by_day("follow_up_on", "lte")
    open = by_test("_open", "Whether it has a follow-up that is not done.")

    def _open(self, notes: Any, name: str, wanted: bool) -> Any:
        return notes.filter(OPEN if wanted else ~OPEN)


class Notes(Records):
    queryset = Note.objects.select_related("entered_by", "done_by")
    serializer_class, filterset_class = NoteSerializer, NoteFilters
    permissions = {"done": ("contracts.change_note",)}

    @extend_schema(summary="Write a note", request=NewNoteSerializer, responses={201: NoteSerializer})
    def create(self, request: Request) -> Response:
        note = add_note(**self.read(NewNoteSerializer), actor=self.actor, today=timezone.localdate())
        return self.show(note, status.HTTP_201_CREATED)

    @extend_schema(summary="Mark a follow-up done", request=NoteOutcomeSerializer)
    @action(detail=True, methods=["post"])
    def done(self, request: Request, pk: str) -> Response:
        note, given = self.get_object(), self.read(NoteOutcomeSerializer)
        finish_follow_up(note, **given, actor=self.actor, today=timezone.localdate())
        return self.show(note)
