"""The record of who did what, when and why."""

import json
from typing import Any

from django.contrib.contenttypes.models import ContentType
from django.db.models import Model, QuerySet

from office.access import Actor
from office.models import AuditEntry


def entry(actor: Actor, action: str, subject: Model | str, reason: str = "", **details: Any) -> AuditEntry:
    """An unsaved entry, for `bulk_create`. `action` is English text marked with `gettext_noop`."""
    made = AuditEntry(actor=actor, action=action, subject=str(subject)[:200], reason=reason)
    made.details = json.loads(json.dumps(details, default=str))
    if isinstance(subject, Model):
        made.subject_type, made.subject_id = ContentType.objects.get_for_model(subject), subject.pk
    return made


def record(actor: Actor, action: str, subject: Model | str, reason: str = "", **details: Any) -> None:
    entry(actor, action, subject, reason, **details).save()


def trail(subject: Model) -> QuerySet[AuditEntry]:
    entries = AuditEntry.objects.filter(subject_type=ContentType.objects.get_for_model(subject), subject_id=subject.pk)
    return entries.select_related("actor").order_by("id")
