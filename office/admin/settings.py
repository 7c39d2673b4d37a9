"""The admin of a model with one row of settings, and the office's own settings."""

from collections.abc import Iterator
from typing import Any

from django.contrib import admin
from django.contrib.admin.utils import flatten_fieldsets
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.translation import gettext_lazy as _

from office.admin.audited import AuditedAdmin
from office.admin.blocks import admin_url
from office.admin.history import HistoryAdmin
from office.models import OfficeSettings


class SettingsAdmin(AuditedAdmin, HistoryAdmin):
    """The model has `load()`. Two pages may share its row, so each one's history shows only its own `fieldsets`."""

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> HttpResponse:
        return redirect(admin_url(self.model(id=1)))

    def get_object(self, request: HttpRequest, object_id: str, from_field: str | None = None) -> Any:
        return self.model.load() if object_id == "1" else None

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def history_fields(self, state: Any) -> Iterator[Any]:
        return map(self.opts.get_field, flatten_fieldsets(self.fieldsets))

    def history_states(self, record: Any) -> Any:
        states = list(super().history_states(record))
        pairs = zip(states, [*states[1:], None], strict=False)
        return [state for state, before in pairs if not before or any(self.changes(before, state))]


@admin.register(OfficeSettings)
class OfficeSettingsAdmin(SettingsAdmin):
    fieldsets = ((_("Approval"), {"fields": ("second_person",)}), (_("Email"), {"fields": ("mails_a_minute",)}))
