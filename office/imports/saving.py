"""Bulk saving for imports, with the history rows and `entered_by` that saving one by one would give."""

from collections.abc import Iterable, Sequence
from typing import Any

from django.db import connection
from django.utils import timezone

from office.access import Actor
from office.batches import batched
from office.db import in_lists
from office.db.bulk import insert
from office.models import HandEntered


def save_all(records: Iterable[Any], actor: Actor) -> None:
    """New and changed records of one model."""
    records = list(records)
    changed = [record for record in records if record.pk]
    _keep_history(insert(record for record in records if not record.pk), "+", actor)
    if not changed:
        return
    model = type(changed[0])
    for record in changed if issubclass(model, HandEntered) else ():
        record.entered_by = actor
    names = [field.name for field in model._meta.concrete_fields if not field.primary_key]
    # An upsert on the key is many times quicker than `bulk_update`.
    model._default_manager.bulk_create(changed, 1000, update_conflicts=True, update_fields=names, unique_fields=["pk"])
    _keep_history(changed, "~", actor)


def update_all(records: Sequence[Any], actor: Actor, **values: Any) -> None:
    """Gives stored records of one model the same values, and touches nothing else."""
    if not records:
        return
    type(records[0])._default_manager.filter(pk__in=in_lists.keys(each.pk for each in records)).update(**values)
    for record in records:
        for name, value in values.items():
            setattr(record, name, value)
    _keep_history(records, "~", actor)


def _keep_history(records: Sequence[Any], change: str, actor: Actor) -> None:
    if not records or not hasattr(model := type(records[0]), "history"):
        return
    history, quote = model.history.model, connection.ops.quote_name
    columns = ", ".join(quote(field.column) for field in history.tracked_fields)
    marks: list[Any] = [connection.ops.adapt_datetimefield_value(timezone.now()), change, actor and actor.pk]
    with connection.cursor() as cursor:
        for keys in batched((record.pk for record in records), 5000):
            cursor.execute(
                f"INSERT INTO {quote(history._meta.db_table)} (history_date, history_type, history_user_id, {columns}) "
                f"SELECT %s, %s, %s, {columns} FROM {quote(model._meta.db_table)} "
                f"WHERE id IN ({', '.join(['%s'] * len(keys))}) ORDER BY id",
                [*marks, *keys],
            )
