"""The admin of master data, with a history of every change."""

from collections.abc import Iterable, Iterator
from datetime import date
from typing import Any

from django.core.exceptions import PermissionDenied
from django.core.paginator import Paginator
from django.db.models import Field
from django.http import Http404, HttpRequest, HttpResponse
from django.template.response import TemplateResponse
from django.utils.html import format_html_join
from django.utils.text import capfirst
from django.utils.translation import gettext as _

from office import audit
from office.admin.base import OfficeAdmin
from office.admin.blocks import Button, Table, admin_url, change
from office.local_dates import AnyMonth, local

PER_PAGE = 50


class HistoryAdmin(OfficeAdmin):
    """Its History page lists django-simple-history's records, so it shows imports and actions as well as forms."""

    def history_view(self, request: HttpRequest, object_id: str, extra_context: Any = None) -> HttpResponse:
        if not self.has_view_or_change_permission(request):
            raise PermissionDenied
        if not (record := self.get_object(request, object_id)):
            raise Http404
        states = self.history_states(record)
        page = Paginator(states, PER_PAGE).get_page(request.GET.get("p"))
        # One more than is shown, for the last row to be compared with.
        listed = list(states[(page.number - 1) * PER_PAGE : page.number * PER_PAGE + 1])
        rows = [self._row(*pair) for pair in zip(listed[:PER_PAGE], [*listed[1:], None], strict=False)]
        buttons = [Button(_("Back"), admin_url(record))]
        if page.has_previous():
            buttons.append(Button(_("Newer"), f"?p={page.previous_page_number()}"))
        if page.has_next():
            buttons.append(Button(_("Older"), f"?p={page.next_page_number()}"))
        context = {
            **self.admin_site.each_context(request),
            "opts": self.opts,
            "original": record,
            "title": _("History"),
            "buttons": buttons,
            "blocks": [Table("", [_("time"), _("user"), _("What changed"), _("reason")], rows)],
        }
        return TemplateResponse(request, "office/page.html", context)

    def log_deletions(self, request: Any, queryset: Any) -> Any:
        audit.record_deletions(request.user, queryset)
        return super().log_deletions(request, queryset)

    def history_states(self, record: Any) -> Any:
        """Newest first."""
        return record.history.select_related("history_user").order_by("-history_id")

    def history_fields(self, state: Any) -> Iterable[Field]:
        return (field for field in state.tracked_fields if field.name != "entered_by")

    def changes(self, old: Any, new: Any) -> Iterator[tuple[Any, Any, Any]]:
        """Each field that differs between two historical records: its label, and its value before and after."""
        for field in self.history_fields(new):
            if getattr(old, field.attname) != getattr(new, field.attname):
                yield field.verbose_name, self.kept_value(old, field), self.kept_value(new, field)

    def kept_value(self, state: Any, field: Field) -> Any:
        value = getattr(state, field.attname)
        if value is None:
            return ""
        if field.is_relation:
            related: Any = field.related_model
            return related._default_manager.filter(pk=value).first() or _("(deleted)")
        if isinstance(value, date | AnyMonth):
            return local(value)
        if isinstance(value, bool):
            return _("Yes") if value else _("No")
        return dict(field.flatchoices).get(value, value) if field.choices else value

    def _row(self, state: Any, before: Any) -> list[Any]:
        what: Any = _("Added")
        if before or state.history_type != "+":
            changes = self.changes(before, state) if before else ()
            lines = ((capfirst(label), change(old, new)) for label, old, new in changes)
            what = format_html_join("", "<p>{}: {}</p>", lines) or _("Saved without a change")
        return [state.history_date, str(state.history_user or _("System")), what, state.history_change_reason]
