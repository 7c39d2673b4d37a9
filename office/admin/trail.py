"""The audit trail, for reading."""

from collections.abc import Iterator
from typing import Any

from django.contrib import admin
from django.db.models import Q, QuerySet
from django.http import HttpRequest
from django.utils.text import capfirst
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from office.admin.base import RecordAdmin
from office.admin.blocks import Block, Facts, Table, change, link, unbroken
from office.models import AuditEntry

SHOWN_ROWS = 500
# Details that are no field of the entry's subject.
LABELS = {"kind": _("kind"), "sha256": _("file's SHA-256"), "new": _("new rows"), "changed": _("changed rows")}


def _actions() -> list[str]:
    return list(AuditEntry.objects.order_by().values_list("action", flat=True).distinct())


class ActionFilter(admin.SimpleListFilter):
    title, parameter_name = _("action"), "did"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        return sorted(((action, gettext(action)) for action in _actions()), key=lambda pair: pair[1])

    def queryset(self, request: HttpRequest, queryset: QuerySet[AuditEntry]) -> QuerySet[AuditEntry]:
        return queryset.filter(action=self.value()) if self.value() else queryset


@admin.register(AuditEntry)
class AuditEntryAdmin(RecordAdmin):
    list_display = ("at", "who", "did", "subject", "reason")
    list_filter = (ActionFilter, "actor", "at")
    list_select_related = ("actor",)
    search_fields = ("subject", "reason", "actor__username")
    search_help_text = _("Action, subject, reason or user")
    date_hierarchy = "at"
    ordering = ("-id",)

    @admin.display(description=_("user"), ordering="actor__username")
    def who(self, entry: AuditEntry) -> str:
        return str(entry.actor or gettext("System"))

    @admin.display(description=_("action"), ordering="action")
    def did(self, entry: AuditEntry) -> str:
        return gettext(entry.action)

    def get_search_results(self, request: HttpRequest, queryset: Any, search_term: str) -> tuple[Any, bool]:
        found, duplicates = super().get_search_results(request, queryset, search_term)
        if term := search_term.strip().casefold():
            # Actions are stored in English and searched for in the reader's language.
            found |= queryset.filter(Q(action__in=[each for each in _actions() if term in gettext(each).casefold()]))
        return found, duplicates

    def blocks(self, request: HttpRequest, record: AuditEntry) -> Iterator[Block]:
        model = record.subject_type.model_class() if record.subject_type else None
        labels = LABELS | {field.name: field.verbose_name for field in (model._meta.fields if model else ())}

        def label(name: str) -> str:
            return capfirst(str(labels.get(name) or gettext(name.replace("_", " "))))

        subject: str = record.subject
        if model and self.admin_site.is_registered(model):
            stored = model._default_manager.filter(pk=record.subject_id).first()
            subject = link(stored, subject) if stored else subject
        details = dict(record.details)
        sides: list[Any] = [
            details.pop(side) if isinstance(details.get(side), dict) else {} for side in ("before", "after")
        ]
        lists = {name: details.pop(name) for name in list(details) if _is_rows(details[name])}
        facts = [
            (_("time"), record.at),
            (_("user"), self.who(record)),
            (model._meta.verbose_name if model else _("subject"), subject),
            (_("reason"), record.reason),
        ]
        yield Facts(self.did(record), facts + [(label(name), _text(value)) for name, value in details.items()])
        if any(sides):
            before, after = sides
            rows = [(label(name), _compared(before, after, name)) for name in before | after]
            yield Facts(_("Before and after") if all(sides) else _("Before") if before else _("After"), rows)
        for name, listed in lists.items():
            yield _rows(label(name), listed)


def _is_rows(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(row, dict) for row in value)


def _text(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{name}: {_text(each)}" for name, each in value.items())
    if isinstance(value, list):
        return ", ".join(map(_text, value))
    if isinstance(value, bool):
        return gettext("Yes") if value else gettext("No")
    return "" if value is None else str(value)


def _compared(before: dict[str, Any], after: dict[str, Any], name: str) -> str:
    if name in before and name in after and before[name] != after[name]:
        return change(_text(before[name]), _text(after[name]))
    return _text((before | after).get(name))


def _rows(title: str, listed: list[dict[str, Any]]) -> Table:
    """A row may carry the values that it replaced, under `before`."""
    shown = listed[:SHOWN_ROWS]
    columns = list(dict.fromkeys(name for row in shown for name in row if name != "before"))
    rows = [[unbroken(_compared(row.get("before") or {}, row, name)) for name in columns] for row in shown]
    note = _("The first %(shown)s of %(total)s.") % {"shown": len(shown), "total": len(listed)}
    return Table(title, columns, rows, note=note if len(shown) < len(listed) else "")
