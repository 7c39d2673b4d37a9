"""A batch of rows goes through the same import as a file does."""

import unicodedata
from collections.abc import Iterable, Mapping
from typing import Any

from rest_framework import serializers
from rest_framework.response import Response

from api.errors import Detail, Failure
from api.schema import DetailSerializer
from office.access import Actor
from office.files.tables import write_csv
from office.imports.loading import load
from office.imports.resource import OfficeResource, Remark

LARGEST_BATCH = 10_000
ROWS: dict[str, Any] = {"many": True, "min_length": 1, "max_length": LARGEST_BATCH}
FIRST_ROW = 2  # a file's rows count from 1, and the first holds the headings


class BatchOutcomeSerializer(serializers.Serializer):
    created, updated, unchanged = serializers.IntegerField(), serializers.IntegerField(), serializers.IntegerField()
    warnings = DetailSerializer(many=True)
    unlisted_warnings = serializers.IntegerField(help_text="Those beyond the first 1,000 about each field.")


def plain_code(code: str, message: str) -> str:
    """Refuses what the import would refuse the whole file for, without naming the row."""
    code = unicodedata.normalize("NFKC", code)
    if not code.isprintable() or "\ufffd" in code or code.startswith("#"):
        raise serializers.ValidationError(message % {"value": ascii(code)[1:-1]})
    return code


def refuse_repeats(keys: Iterable[object], field: str, message: str) -> None:
    """The import would name the other row by its number in a file."""
    firsts: dict[object, int] = {}
    repeats = [(index, first) for index, key in enumerate(keys) if (first := firsts.setdefault(key, index)) != index]
    if repeats:
        raise Failure.invalid([Detail(index, field, message % {"row": first}) for index, first in repeats])


def load_batch(
    kind: type[OfficeResource], columns: Mapping[str, str], rows: list[dict[str, Any]], key: str, actor: Actor
) -> Response:
    """`columns` has the import's column for each field. A date comes first, lest a code look like a totals row."""
    lines = write_csv(list(columns.values()), ([row.get(name) for name in columns] for row in rows))
    report = load(kind, "".join(lines).encode("utf-8-sig"), name=f"API {key}", actor=actor, mapping=None)
    labels = {column.column_name: column.label for column in kind.columns}
    fields = {labels[column]: name for name, column in columns.items()}

    def located(remarks: list[Remark]) -> list[Detail]:
        return [Detail(each.row - FIRST_ROW, fields.get(each.column), each.text) for each in remarks]

    if report.errors:
        raise Failure.invalid(located(report.errors), stopped=report.stopped)
    counts = {"created": report.new, "updated": report.updated, "unchanged": report.unchanged}
    warnings = {"warnings": located(report.warnings), "unlisted_warnings": report.unlisted_warnings}
    return Response(BatchOutcomeSerializer(counts | warnings).data)
