"""Notices of a new contract, a renewal and a revision, with the proof of their delivery."""

from rest_framework import serializers

from api.filtering import Filters, by_id
from api.serializing import Record
from api.viewing import Records
from billing.models import ContractNotice


class NoticeSerializer(Record):
    posted_on = serializers.DateField(source="batch.posted_on", default=None, allow_null=True, read_only=True)
    email = serializers.CharField(read_only=True, help_text="Blank unless it goes by email.")

    class Meta:
        model = ContractNotice
        fields = read_only_fields = (
            *("id", "contract", "kind", "day", "state", "problem", "email", "at", "posted_on"),
            *("email_consent_on", "short_consent_on", "sha256"),
        )


class NoticeFilters(Filters):
    contract = by_id()


class Notices(Records):
    queryset = ContractNotice.objects.select_related("batch")
    serializer_class, filterset_class = NoticeSerializer, NoticeFilters
