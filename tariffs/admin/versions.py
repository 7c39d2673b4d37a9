from collections.abc import Iterator
from typing import Any

from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest
from django.utils.translation import gettext_lazy as _

from office.admin.base import RecordAdmin
from office.admin.blocks import Block, Button, admin_url
from office.admin.history import HistoryAdmin
from tariffs.admin import version_pages as own
from tariffs.admin.in_use import InUseAdmin
from tariffs.admin.version_blocks import (
    comparison,
    definition_blocks,
    state_badge,
    subsidy_notice,
    summary,
    worked_examples,
)
from tariffs.engine.definition import Definition
from tariffs.models import TariffVersion
from tariffs.outline import differences, text
from tariffs.publishing import with_previous


@admin.register(TariffVersion)
class TariffVersionAdmin(InUseAdmin, RecordAdmin, HistoryAdmin):
    supplier_path = "tariff__supplier"
    pages = (
        own.PublishPage,
        own.EditPage,
        own.CopyPage,
        own.DifferencesPage,
        own.ExportPage,
        own.DeletePage,
        own.ImportVersionPage,
    )
    list_display = ("tariff", "effective_from", "standing", "note", "entered_by", "published_by")
    list_filter = ("state", "tariff__supplier", "tariff")
    list_select_related = ("entered_by", "published_by")
    search_fields = ("tariff__name", "tariff__code", "note")
    search_help_text = _("Tariff or note")

    def get_queryset(self, request: HttpRequest) -> QuerySet[TariffVersion]:
        return super().get_queryset(request).prefetch_related("tariff__versions")

    @admin.display(description=_("state"), ordering="state")
    def standing(self, version: TariffVersion) -> str:
        return state_badge(version)

    def blocks(self, request: HttpRequest, record: TariffVersion) -> Iterator[Block | Button]:
        yield Button(_("History"), admin_url(record, "history"))
        if not record.is_published:
            yield from own.notice_warning(record)
            yield from own.example_warning(record)
        yield from subsidy_notice(record.parsed)
        yield summary(record)
        yield from worked_examples(with_previous(record))
        if not record.is_published and record.previous():
            yield comparison(record)
        yield from definition_blocks(record.parsed)

    def changes(self, old: Any, new: Any) -> Iterator[tuple[Any, Any, Any]]:
        whole = self.opts.get_field("definition").verbose_name
        yield from (change for change in super().changes(old, new) if change[0] != whole)
        for each in differences(*(Definition.model_validate(state.definition) for state in (old, new))):
            yield " › ".join(filter(None, (each.section, each.row, each.label))), text(each.old), text(each.new)
