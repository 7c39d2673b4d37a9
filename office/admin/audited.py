"""Admin forms whose changes alter who may do what, and so belong in the audit trail."""

from typing import Any

from django.db.models import QuerySet
from django.utils.translation import gettext_noop

from office import audit
from office.admin.base import OfficeAdmin


class AuditedAdmin(OfficeAdmin):
    def save_related(self, request: Any, form: Any, formsets: Any, change: bool) -> None:
        super().save_related(request, form, formsets, change)
        names = [name for name in form.changed_data if "password" not in name]
        after = {name: _plain(form.cleaned_data[name]) for name in names}
        if not change:
            audit.record(request.user, gettext_noop("Added a record"), form.instance, after=after)
        elif names:
            before = {name: _plain(form.initial.get(name)) for name in names}
            audit.record(request.user, gettext_noop("Changed a record"), form.instance, before=before, after=after)

    def log_deletions(self, request: Any, queryset: Any) -> Any:
        audit.record_deletions(request.user, queryset)
        return super().log_deletions(request, queryset)


def _plain(value: Any) -> Any:
    return sorted(map(str, value)) if isinstance(value, list | QuerySet) else value
