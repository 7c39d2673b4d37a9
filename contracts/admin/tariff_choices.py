"""Lists of tariffs, which name their supplier and say what a contract under each must state."""

from typing import Any

from django import forms
from django.contrib import admin
from django.utils.translation import gettext as _
from unfold.widgets import UnfoldAdminSelect2Widget

from tariffs.engine.yearly_rules import ConditionKind
from tariffs.models import Supplier, Tariff
from tariffs.pricebook import PriceBook

OF_A_HOUSEHOLD = {ConditionKind.DISTRICT, ConditionKind.EQUIPMENT, ConditionKind.METER_CAPACITY}


def tariff_label(tariff: Tariff) -> str:
    return _("%(tariff)s (%(supplier)s)") % {"tariff": tariff.name, "supplier": tariff.supplier.name}


def asked_by(tariff_id: int, book: PriceBook) -> set[str]:
    """Which of "district", "equipment" and "business" (quantities and ratings) any of its versions needs."""
    asked = set()
    for rules in (each.definition for each in book.versions_of(tariff_id)):
        kinds = {each.kind for each in rules.conditions}
        business = (
            kinds - OF_A_HOUSEHOLD or rules.basic_parts or rules.shortfalls or rules.excesses or rules.termination
        )
        needs = {
            "district": len(rules.districts) > 1,
            "equipment": ConditionKind.EQUIPMENT in kinds,
            "business": business or rules.pricing.table_key != "usage",
        }
        asked |= {name for name, needed in needs.items() if needed}
    return asked


def district_choices(book: PriceBook) -> list[tuple[str, str]]:
    versions = (each for pk in Tariff.in_use().values_list("pk", flat=True) for each in book.versions_of(pk))
    names = {each.code: each.name for version in versions for each in version.definition.districts}
    return sorted(names.items())


class TariffField(forms.ModelChoiceField):
    def __init__(self, queryset: Any, **options: Any) -> None:
        in_use = queryset.filter(supplier__in=Supplier.in_use())
        super().__init__(in_use.select_related("supplier").order_by("supplier", "-is_general", "code"), **options)

    def label_from_instance(self, obj: Any) -> str:
        return tariff_label(obj)


class TariffSelect(UnfoldAdminSelect2Widget):
    """The style sheet hides the fields that the chosen tariff does not ask for."""

    def optgroups(self, *args: Any, **kwargs: Any) -> Any:
        groups, book = super().optgroups(*args, **kwargs), PriceBook()
        for option in (each for _name, options, _index in groups for each in options if each["value"]):
            option["attrs"]["data-asks"] = " ".join(sorted(asked_by(option["value"].value, book)))
        return groups


class TariffFilter(admin.RelatedFieldListFilter):
    def field_choices(self, field: Any, request: Any, model_admin: Any) -> list[tuple[Any, Any]]:
        return [(each.pk, tariff_label(each)) for each in Tariff.in_use().select_related("supplier")]
