"""Lists with a filter form above them."""

from typing import Any, ClassVar

from django import forms
from django.db.models import Q, QuerySet
from django.http import HttpRequest, HttpResponse
from django.utils.translation import gettext_lazy as _
from unfold.views import ChangeList

from billing.models import Invoice
from contracts import searching
from office.admin.base import RecordAdmin
from office.admin.forms import style
from office.db import in_lists


def choice(label: Any, choices: Any) -> forms.ChoiceField:
    return forms.ChoiceField(label=label, choices=[("", _("All")), *choices])


def invoice_search(term: str, path: str = "") -> Q:
    """The invoice at `path` has this number, or its customer matches the search term."""
    people, number = searching.first_keys(searching.customers(term)), searching.as_code(term).upper()
    if numbered := list(Invoice.with_openings.numbered(number).values_list("pk", flat=True)):
        return Q((f"{path}pk__in", numbered)) | Q((f"{path}customer__in", people))
    return Q((f"{path}customer__in", in_lists.keys(people)))


def invoices_called(term: str) -> QuerySet[Invoice]:
    return Invoice.with_openings.filter(invoice_search(term))


def key_in(request: HttpRequest, name: str) -> str | None:
    """The id that a link gives for an autocomplete to start with."""
    pk = request.GET.get(name, "")
    return pk if pk.isdecimal() and len(pk) < 18 else None


class QueryForm(forms.Form):
    """A form that links fill in, so that its values may be anything."""

    def full_clean(self) -> None:
        super().full_clean()
        # An autocomplete cannot be drawn with a value that is no key.
        choosers = [name for name in self.errors if isinstance(self.fields.get(name), forms.ModelChoiceField)]
        if choosers:
            data: Any = self.data
            self.data = data = data.copy()
            for name in choosers:
                data.pop(name, None)


class Filters(QueryForm):
    """A field narrows the list by its entry in `lookups`, or by the method `by_NAME`."""

    lookups: ClassVar[dict[str, str]] = {}

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        for field in self.fields.values():
            field.required = False
            style(field)

    def narrow(self, rows: QuerySet[Any]) -> QuerySet[Any]:
        if not self.is_valid():
            return rows.none()
        for name, value in self.cleaned_data.items():
            if value not in (None, ""):
                method = getattr(self, f"by_{name}", None)
                rows = rows.filter(method(value) if method else Q(**{self.lookups.get(name, name): value}))
        return rows


class FilteredList(ChangeList):
    def get_filters_params(self, params: Any = None) -> dict[str, Any]:
        ours = self.model_admin.filters.base_fields
        return {name: value for name, value in super().get_filters_params(params).items() if name not in ours}

    def get_queryset(self, request: HttpRequest, exclude_parameters: Any = None) -> QuerySet[Any]:
        self.filters: Filters = self.model_admin.filters(request.GET)
        return self.filters.narrow(super().get_queryset(request, exclude_parameters))


class FilteredAdmin(RecordAdmin):
    filters: ClassVar[type[Filters]]
    list_before_template = "billing/filters.html"
    ordering: Any = ("-pk",)
    sortable_by: Any = ()

    def matching(self, term: str) -> Q:
        """What the search box finds."""
        raise NotImplementedError

    def get_search_results(self, request: HttpRequest, queryset: Any, search_term: str) -> tuple[Any, bool]:
        term = search_term.replace("\0", "").strip() if self.search_fields else ""
        return queryset.filter(self.matching(term)) if term else queryset, False

    def get_changelist(self, request: HttpRequest, **kwargs: Any) -> type[FilteredList]:
        return FilteredList

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> HttpResponse:
        response = super().changelist_view(request, extra_context)
        if "cl" in (context := getattr(response, "context_data", {})):
            context["media"] += context["cl"].filters.media
        return response
