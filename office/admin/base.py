"""The base class of every model's admin."""

import re
from collections.abc import Iterable
from functools import cached_property
from typing import Any, ClassVar

from django.contrib.admin import ShowFacets
from django.contrib.admin.views.main import ORDER_VAR, PAGE_VAR
from django.http import HttpRequest, HttpResponse
from django.urls import URLPattern, path
from django.utils.translation import gettext as _
from unfold.admin import ModelAdmin

from office.admin.blocks import Block, Button, Notice, admin_url
from office.admin.exporting import export_pages
from office.admin.forms import limit_years
from office.admin.pages import Page
from office.admin.paging import CappedPaginator
from office.hooks import admin_pages, record_blocks
from office.imports.columns import BANK_COLUMNS
from office.models import HandEntered


class OfficeAdmin(ModelAdmin):
    pages: ClassVar[tuple[type[Page], ...]] = ()
    list_before_template = change_form_outer_before_template = "office/above.html"
    list_per_page = 50
    show_full_result_count = False
    show_facets = ShowFacets.NEVER  # they count the whole table
    paginator: Any = CappedPaginator

    def blocks(self, request: HttpRequest, record: Any) -> Iterable[Block | Button]:
        """The blocks and buttons shown above a record's form."""
        return ()

    def list_blocks(self, request: HttpRequest) -> Iterable[Block | Button]:
        return ()

    def add_label(self) -> str:
        return _("Add %(name)s") % {"name": self.opts.verbose_name}

    @cached_property
    def export_pages(self) -> list[type[Page]]:
        return export_pages(self)

    def all_pages(self) -> list[type[Page]]:
        return [*self.pages, *admin_pages(self.model), *self.export_pages]

    def get_urls(self) -> list[URLPattern]:
        own = [
            path(
                f"<int:pk>/{page.slug}/" if page.of_record else f"{page.slug}/",
                self.admin_site.admin_view(page.as_view(model_admin=self)),
                name=f"{self.opts.app_label}_{self.opts.model_name}_{page.slug}",
            )
            for page in self.all_pages()
        ]
        return [*own, *super().get_urls()]

    def above(self, request: HttpRequest, record: Any = None) -> dict[str, Any]:
        pieces: list[Block | Button] = [
            Button(page.title, admin_url(record or self.model, page.slug), page.primary)
            for page in self.all_pages()
            if page.has_button and page.of_record == bool(record) and page.offered_to(request.user, record)
        ]
        if not record and self.has_add_permission(request):
            pieces.append(Button(self.add_label(), admin_url(self.model, "add")))
        pieces += self.blocks(request, record) if record else self.list_blocks(request)
        for page in () if record else self.export_pages:
            filters = request.GET.copy()
            filters.pop(PAGE_VAR, None)
            pieces.append(Button(page.title, f"{admin_url(self.model, page.slug)}?{filters.urlencode()}".rstrip("?")))
        for receiver in record_blocks(self.model) if record else ():
            pieces += receiver(request, record)
        return {
            "buttons": [piece for piece in pieces if isinstance(piece, Button)],
            # Notices come first, whichever app gave them.
            "blocks": sorted((p for p in pieces if isinstance(p, Block)), key=lambda p: not isinstance(p, Notice)),
        }

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> HttpResponse:
        shown = request.method == "GET" and self.has_view_or_change_permission(request)
        response = super().changelist_view(request, {**(self.above(request) if shown else {}), **(extra_context or {})})
        listing = (getattr(response, "context_data", None) or {}).get("cl")
        if listing and not request.GET.keys() - {PAGE_VAR, ORDER_VAR}:
            # Otherwise an unfiltered list would offer "Show all".
            listing.full_result_count = listing.result_count
        return response

    def render_change_form(
        self, request: HttpRequest, context: dict[str, Any], *args: Any, **kwargs: Any
    ) -> HttpResponse:
        if record := kwargs.get("obj"):
            # A form with errors has written its bad values onto the record that it holds.
            context |= self.above(request, self.get_object(request, str(record.pk)))
        return super().render_change_form(request, context, *args, **kwargs)

    def formfield_for_dbfield(self, db_field: Any, request: HttpRequest, **kwargs: Any) -> Any:
        limit_years(field := super().formfield_for_dbfield(db_field, request, **kwargs))
        return field

    def lookup_allowed(self, lookup: str, value: str, request: HttpRequest) -> bool:
        """Django lets a URL filter by any of the model's fields, which would give away a masked account."""
        holds_accounts = {*BANK_COLUMNS, "account", "content"}
        parts = set(lookup.split("__"))
        if parts & {"year", "iso_year"} and not re.fullmatch(r"(19|20)[0-9]{2}", value):
            return False  # Django overflows on other years, as it builds the query
        return holds_accounts.isdisjoint(parts) and super().lookup_allowed(lookup, value, request)

    def get_changeform_initial_data(self, request: HttpRequest) -> dict[str, Any]:
        """Initial values from the query string. An autocomplete would fail on an id that is no number."""
        keys = {field.name for field in self.opts.fields if field.is_relation}
        initial = super().get_changeform_initial_data(request)
        return {name: value for name, value in initial.items() if name not in keys or value.isdecimal()}

    def save_model(self, request: HttpRequest, obj: Any, form: Any, change: bool) -> None:
        if isinstance(obj, HandEntered) and (form.has_changed() or not change):
            obj.entered_by_id = request.user.pk
        super().save_model(request, obj, form, change)

    def save_formset(self, request: HttpRequest, form: Any, formset: Any, change: bool) -> None:
        """For an inline that an office adds, whose rows the second-person rule must see too."""
        for row in formset.forms:
            if isinstance(row.instance, HandEntered) and row.has_changed():
                row.instance.entered_by_id = request.user.pk
        super().save_formset(request, form, formset, change)


class RecordAdmin(OfficeAdmin):
    """For records that only actions make and change. A record's page is its blocks."""

    change_form_template = "office/record.html"
    fields = ()
    actions: Any = None

    def get_fieldsets(self, request: HttpRequest, obj: Any = None) -> list[Any]:
        return []

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False
