from collections.abc import Iterator
from typing import Any

from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils import timezone
from django.utils.html import format_html_join
from django.utils.translation import gettext_lazy as _

from office.admin.blocks import Block, Button, Table, admin_url, link, shown
from office.admin.history import HistoryAdmin
from tariffs.admin.in_use import InUseAdmin
from tariffs.admin.version_blocks import state_badge
from tariffs.admin.version_pages import CopyPage, ExamplesPage, ImportVersionPage, NewVersionPage
from tariffs.models import Tariff


@admin.register(Tariff)
class TariffAdmin(InUseAdmin, HistoryAdmin):
    supplier_path = "supplier"
    pages = (NewVersionPage, ExamplesPage, ImportVersionPage)
    list_display = ("name", "supplier", "code", "in_force", "coming")
    list_filter = ("supplier", "is_general")
    search_fields = ("name", "code", "document", "supplier__name")
    search_help_text = _("Name, code or supplier")
    autocomplete_fields = ("supplier",)
    fields = ("supplier", "code", "name", "document", "is_general")

    def get_queryset(self, request: HttpRequest) -> QuerySet[Tariff]:
        return super().get_queryset(request).select_related("supplier").prefetch_related("versions")

    @admin.display(description=_("version in force"))
    def in_force(self, tariff: Tariff) -> str:
        today = timezone.localdate()
        begun = (each for each in tariff.versions.all() if each.is_published and each.effective_from <= today)
        return next((link(version, shown(version.effective_from)) for version in begun), "-")

    @admin.display(description=_("drafts and coming versions"))
    def coming(self, tariff: Tariff) -> str:
        today = timezone.localdate()
        coming = (each for each in tariff.versions.all() if not each.is_published or each.effective_from > today)
        return format_html_join(
            "", "<p>{} {}</p>", ((link(v, shown(v.effective_from)), state_badge(v)) for v in coming)
        )

    def get_readonly_fields(self, request: HttpRequest, obj: Any = None) -> tuple[str, ...]:
        # Contracts and files rely on both once there is a version to bill by.
        return ("supplier", "code") if obj and any(each.is_published for each in obj.versions.all()) else ()

    def response_add(self, request: HttpRequest, obj: Tariff, post_url_continue: str | None = None) -> HttpResponse:
        response = super().response_add(request, obj, post_url_continue)
        # A tariff is of no use without a version, and its own page offers one.
        return redirect(admin_url(obj)) if "_save" in request.POST and "_popup" not in request.POST else response

    def blocks(self, request: HttpRequest, record: Tariff) -> Iterator[Block | Button]:
        latest = next((version for version in record.versions.all() if version.is_published), None)
        if latest and CopyPage.allows(request.user):
            yield Button(_("Revise the latest version"), admin_url(latest, CopyPage.slug), primary=True)
        rows = [(link(v, shown(v.effective_from)), state_badge(v), v.note) for v in record.versions.all()]
        yield Table(
            _("Versions"),
            [_("in force from"), _("state"), _("note")],
            rows,
            empty=_("There is no version yet. Make one here, or copy a version of a similar tariff."),
            note=_("Open a version to see its prices, or to copy it for a revision.") if rows else "",
        )
