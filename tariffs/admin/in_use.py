"""Lists and choices leave out the shipped suppliers that an office does not use, and their tariffs."""

from typing import Any, ClassVar

from django.contrib import admin
from django.http import HttpRequest

from office.admin.base import OfficeAdmin
from tariffs.models import Supplier, Tariff


class InUseAdmin(OfficeAdmin):
    """A record that is left out can still be opened by its address."""

    supplier_path: ClassVar[str]

    def get_search_results(self, request: HttpRequest, queryset: Any, search_term: str) -> Any:
        # Both the list and the autocompletes come through here, with or without a term.
        in_use = queryset.filter(**{f"{self.supplier_path}__in": Supplier.in_use()})
        return super().get_search_results(request, in_use, search_term)


class InUseFilter(admin.RelatedFieldListFilter):
    def field_choices(self, field: Any, request: HttpRequest, model_admin: Any) -> list[tuple[Any, Any]]:
        records = Supplier.in_use() if field.related_model is Supplier else Tariff.in_use()
        return [(each.pk, str(each)) for each in records]


admin.FieldListFilter.register(lambda field: field.related_model in (Supplier, Tariff), InUseFilter, take_priority=True)
