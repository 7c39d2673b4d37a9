"""The record of who did what, when and why."""

import json
from collections.abc import Iterable
from typing import Any

from django.contrib.contenttypes.models import ContentType
from django.db.models import Model, QuerySet
from django.utils.translation import gettext_noop

from office.access import Actor
from office.fields import concealed
from office.models import AuditEntry


def entry(actor: Actor, action: str, subject: Model | str, reason: str = "", **details: Any) -> AuditEntry:
    """An unsaved entry, for `bulk_create`. `action` is English text marked with `gettext_noop`."""
    made = AuditEntry(actor=actor, action=action, subject=str(subject)[:200], reason=reason)
    made.details = json.loads(json.dumps(details, default=str), object_hook=_without_accounts)
    if isinstance(subject, Model):
        made.subject_type, made.subject_id = ContentType.objects.get_for_model(subject), subject.pk
    return made


def _without_accounts(values: dict[str, Any]) -> dict[str, Any]:
    """Auditors read the trail, and need not see bank accounts."""
    return {name: concealed(name, value) for name, value in values.items()}


def record(actor: Actor, action: str, subject: Model | str, reason: str = "", **details: Any) -> None:
    entry(actor, action, subject, reason, **details).save()


def record_deletions(actor: Actor, subjects: Iterable[Model]) -> None:
    """Records the deleted values, because a record's history page disappears with it."""
    for subject in subjects:
        fields = (field for field in subject._meta.fields if field.editable and not field.primary_key)
        before = {field.name: getattr(subject, field.name) for field in fields}
        record(actor, gettext_noop("Deleted a record"), subject, before=before)


def trail(subject: Model) -> QuerySet[AuditEntry]:
    entries = AuditEntry.objects.filter(subject_type=ContentType.objects.get_for_model(subject), subject_id=subject.pk)
    return entries.select_related("actor").order_by("id")
