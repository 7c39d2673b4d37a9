"""The audit trail, for reading."""

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import date
from typing import Any

from django.contrib import admin
from django.db.models import Field, Model, Q, QuerySet
from django.http import HttpRequest
from django.utils.text import capfirst
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from office import audit
from office.admin.base import RecordAdmin
from office.admin.blocks import Block, Facts, Table, change, first_of, link, unbroken
from office.local_dates import local
from office.models import AuditEntry

SHOWN_ROWS = 500
# Details that are no field of the entry's subject.
LABELS = {
    "address": _("address"),
    "amount": _("amount"),
    "cancelled": _("charges cancelled"),
    "cause": _("cause"),
    "changed": _("changed rows"),
    "columns": _("columns"),
    "contracts": _("contracts"),
    "copy": _("copy"),
    "count": _("count"),
    "customer": _("customer"),
    "day": _("date"),
    "description": _("description"),
    "dials": _("dials"),
    "difference": _("difference"),
    "documents": _("documents issued"),
    "fees": _("fees"),
    "filters": _("Filters"),
    "final": _("Final reading of the old meter"),
    "first_month": _("first usage month"),
    "flags": _("Flag"),
    "format": _("file format"),
    "hold": _("what holds it"),
    "invoices": _("invoices"),
    "ip_address": _("IP address"),
    "kind": _("kind"),
    "last_month": _("last usage month"),
    "left_out": _("columns left out"),
    "limit": _("limit"),
    "made": _("backup made at"),
    "mapping": _("import mapping"),
    "meters": _("meters"),
    "month": _("usage month"),
    "new": _("new rows"),
    "number": _("mandate number"),
    "particulars": _("particulars"),
    "parts": _("instalments"),
    "pay_by": _("due on"),
    "payer": _("payer"),
    "reading_day": _("reading day"),
    "rebilled": _("charges made anew"),
    "received": _("amount received"),
    "released": _("flags released"),
    "remittance": _("remittance"),
    "removed": _("records removed"),
    "replacement": _("Number of the new meter"),
    "sha256": _("file's SHA-256"),
    "state": _("state"),
    "successor": _("successor"),
    "supplier": _("supplier"),
    "total": _("total"),
    "transfer": _("transfer"),
    "unmet": _("conditions not met"),
    "user": _("user"),
    "valid_until": _("valid until"),
    "visit_on": _("day of the visit"),
    "year": _("contract year"),
}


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
        fields = {
            field.name: field for field in (model._meta.get_fields() if model else ()) if isinstance(field, Field)
        }
        labels = LABELS | {name: field.verbose_name for name, field in fields.items()}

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
        sides = [{name: _named(fields.get(name), value) for name, value in side.items()} for side in sides]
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


def _named(field: Field | None, value: Any) -> Any:
    """A stored choice, by the name that forms give it."""
    return dict(field.flatchoices).get(value, value) if field and isinstance(value, str) else value


def _text(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{name}: {_text(each)}" for name, each in value.items())
    if isinstance(value, list):
        return ", ".join(map(_text, value))
    if isinstance(value, bool):
        return gettext("Yes") if value else gettext("No")
    if isinstance(value, str) and re.fullmatch(r"[0-9]{4}-[0-9]{2}-[0-9]{2}", value):
        with suppress(ValueError):
            return local(date.fromisoformat(value))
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
    return Table(title, columns, rows, note=first_of(len(shown), len(listed)))


def trail_table(record: Model) -> Table:
    rows = [
        (each.at, str(each.actor or gettext("System")), gettext(each.action), each.reason)
        for each in audit.trail(record)
    ]
    return Table(_("audit trail"), [_("time"), _("user"), _("action"), _("reason")], rows)
