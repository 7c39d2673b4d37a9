"""The figures that staff enter month by month."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any, ClassVar

from django import forms
from django.contrib import admin, messages
from django.http import HttpRequest, HttpResponse
from django.utils.html import escape, format_html
from django.utils.translation import gettext_lazy as _
from unfold.widgets import UnfoldAdminSelectWidget, UnfoldAdminTextInputWidget

from office.admin.blocks import Block, Notice, Table, admin_url, figure, link
from office.admin.columns import month_column
from office.admin.history import HistoryAdmin
from office.admin.importing import import_pages
from office.admin.pages import Page
from office.local_dates import local
from tariffs.engine.fuel import price_window
from tariffs.engine.periods import Month
from tariffs.engine.text import show
from tariffs.fields import MonthField, parse_month
from tariffs.imports import AdjustmentResource, FuelPriceResource, PriceIndexResource, SubsidyResource
from tariffs.models import Adjustment, FuelConstants, FuelPrice, PriceIndex, Subsidy, Supplier

RECENT_ROWS = 4


def _month(value: Any) -> Month | None:
    with suppress(ValueError):
        return parse_month(str(value))
    return None


def _select(blank: Any, codes: list[str]) -> UnfoldAdminSelectWidget:
    return UnfoldAdminSelectWidget(choices=[("", blank), *zip(codes, codes, strict=True)])


class MonthlyAdmin(HistoryAdmin):
    """Shows earlier figures beside the ones being typed, so that a wrong digit is easy to see."""

    month_field: ClassVar[str] = "month"
    # What, besides the month, tells one series of figures from another.
    series: ClassVar[tuple[str, ...]] = ()
    figures: ClassVar[tuple[str, ...]]
    explanation: ClassVar[Any]
    formfield_overrides = {MonthField: {"widget": UnfoldAdminTextInputWidget}}

    def list_blocks(self, request: HttpRequest) -> Iterator[Block]:
        yield Notice("", [self.explanation])

    def series_codes(self) -> list[str]:
        """The named series that tariffs take. Without any, the pages do not mention series."""
        return []

    def get_list_display(self, request: HttpRequest) -> Any:
        return (*self.list_display, "series") if self.series_codes() else self.list_display

    def formfield_for_dbfield(self, db_field: Any, request: HttpRequest, **kwargs: Any) -> forms.Field | None:
        if db_field.name == "series":
            # Hidden, not excluded: Django checks a unique constraint only if all its fields are in the form.
            codes = self.series_codes()
            kwargs["widget"] = _select(_("(the usual one)"), codes) if codes else forms.HiddenInput()
        return super().formfield_for_dbfield(db_field, request, **kwargs)

    def render_change_form(
        self, request: HttpRequest, context: dict[str, Any], *args: Any, **kwargs: Any
    ) -> HttpResponse:
        form, record = context["adminform"].form, context["original"]

        def known(name: str) -> Any:
            return form[name].value() if name in form.fields else (record or self.model()).serializable_value(name)

        earlier = self.model.objects.all()
        if month := _month(known(self.month_field)):
            earlier = earlier.filter(**{f"{self.month_field}__lt": month})
        series = {name: known(name) or "" for name in self.series if not form.has_error(name)}
        if "before_tax" in series:
            series["before_tax"] = bool(series["before_tax"])
        if series.get("supplier", True) and len(series) == len(self.series):
            earlier = earlier.filter(**series)
            if last := earlier.first():
                for name in form.fields.keys() & set(self.figures):
                    form[name].help_text = form.fields[name].help_text = self._beside(last, name)
        recent_rows = list(earlier[:RECENT_ROWS])
        used = [name for name in self.series if any(getattr(each, name) for each in recent_rows)]
        columns = [self.month_field, *used, *self.figures]
        rows = [[self._cell(each, name) for name in columns] for each in recent_rows]
        response: Any = super().render_change_form(request, context, *args, **kwargs)
        if rows:
            recent = Table(_("Earlier figures"), [self.opts.get_field(name).verbose_name for name in columns], rows)
            response.context_data["blocks"] = [*context.get("blocks", ()), recent]
        return response

    def _beside(self, last: Any, name: str) -> str:
        value = getattr(last, name)
        return "" if value is None else _("Previous (%(of)s): %(value)s") % {"of": escape(last), "value": show(value)}

    def _cell(self, record: Any, name: str) -> Any:
        value = getattr(record, name)
        return figure(show(value)) if name in self.figures and value is not None else value

    def save_model(self, request: HttpRequest, obj: Any, form: Any, change: bool) -> None:
        super().save_model(request, obj, form, change)
        if isinstance(obj, Adjustment | Subsidy) and (warning := obj.warning()):
            messages.warning(request, warning)


class DistrictAdmin(MonthlyAdmin):
    series: ClassVar[tuple[str, ...]] = ("supplier", "district")
    list_filter = ("supplier", "district")
    list_select_related = ("supplier", "entered_by")
    autocomplete_fields = ("supplier",)
    search_help_text = _("Month (2026-04), supplier or district")

    def get_search_fields(self, request: HttpRequest) -> tuple[str, ...]:
        return self.month_field, "supplier__name", "supplier__code", "district"

    def get_changeform_initial_data(self, request: HttpRequest) -> dict[str, Any]:
        """A link may name the supplier by its id or its code."""
        initial: dict[str, Any] = super().get_changeform_initial_data(request)
        ids = {str(name): pk for pk, code in Supplier.objects.values_list("pk", "code") for name in (code, pk)}
        return initial | {"supplier": ids.get(request.GET.get("supplier", ""))}

    def formfield_for_dbfield(self, db_field: Any, request: HttpRequest, **kwargs: Any) -> forms.Field | None:
        if db_field.name == "district":
            codes = sorted({code for supplier in Supplier.in_use() for code in supplier.districts() if code})
            kwargs["widget"] = _select(_("(no district)"), codes)
        return super().formfield_for_dbfield(db_field, request, **kwargs)


@admin.register(FuelPrice)
class FuelPriceAdmin(MonthlyAdmin):
    pages = import_pages(FuelPriceResource)
    month_field, figures = "from_month", ("lng", "lpg")
    explanation = _("Three months' average import prices. Those of January to March price June's gas, and so on.")
    list_display = (
        "usage_month",
        month_column(FuelPrice, "from_month"),
        month_column(FuelPrice, "to_month"),
        "lng_price",
        "lpg_price",
        "entered_by",
    )
    list_select_related = ("entered_by",)
    search_fields = ("from_month", "to_month")
    search_help_text = _("Month (2026-04) or year")

    def list_blocks(self, request: HttpRequest) -> Iterator[Block]:
        yield from super().list_blocks(request)
        if codes := PriceIndex.codes_in_use():
            yield Notice("", [link(admin_url(PriceIndex), _("Other price indexes: %s") % ", ".join(codes))])

    @admin.display(description=_("applies to usage month"), ordering="from_month")
    def usage_month(self, price: FuelPrice) -> str:
        return local(price.usage_month)

    @admin.display(description=_("LNG (yen/t)"), ordering="lng")
    def lng_price(self, price: FuelPrice) -> str:
        return f"{price.lng.normalize():,f}"

    @admin.display(description=_("LPG (yen/t)"), ordering="lpg")
    def lpg_price(self, price: FuelPrice) -> str:
        return f"{price.lpg.normalize():,f}"

    def get_search_results(self, request: HttpRequest, queryset: Any, search_term: str) -> tuple[Any, bool]:
        found, duplicates = super().get_search_results(request, queryset, search_term)
        if month := _month(search_term):
            found |= queryset.filter(from_month=price_window(month)[0])
        return found, duplicates

    def get_changeform_initial_data(self, request: HttpRequest) -> dict[str, Any]:
        """From `from_month`, or the usage `month`, or else the three months that come next."""
        initial: dict[str, Any] = super().get_changeform_initial_data(request)
        first = _month(initial.get("from_month"))
        if not first and (month := _month(initial.get("month"))):
            first = price_window(month)[0]
        if not first and (latest := FuelPrice.objects.first()):
            first = latest.from_month + 1
        return initial | ({"from_month": first, "to_month": first + 2} if first else {})


@admin.register(PriceIndex)
class PriceIndexAdmin(MonthlyAdmin):
    pages = import_pages(PriceIndexResource)
    series, figures = ("code",), ("price",)
    explanation = _("Fuel prices besides LNG and LPG that a tariff's formula takes, such as propane or the Saudi CP.")
    list_display = (month_column(PriceIndex, "month"), "code", "price", "entered_by")
    list_select_related = ("entered_by",)
    search_fields = ("month", "code")
    search_help_text = _("Month (2026-04) or code")

    def formfield_for_dbfield(self, db_field: Any, request: HttpRequest, **kwargs: Any) -> forms.Field | None:
        if db_field.name == "code":
            kwargs["widget"] = _select("", PriceIndex.codes_in_use())
        return super().formfield_for_dbfield(db_field, request, **kwargs)


@admin.register(Adjustment)
class AdjustmentAdmin(DistrictAdmin):
    pages = import_pages(AdjustmentResource)
    series, figures = (*DistrictAdmin.series, "series", "before_tax"), ("adjustment",)
    explanation = _(
        "The adjustment as the supplier published it. It replaces any formula. Prices before tax need one before tax."
    )
    list_display = (month_column(Adjustment, "month"), "supplier", "district", "yen_per_m3", "entered_by")

    def series_codes(self) -> list[str]:
        return Adjustment.series_in_use()

    @admin.display(description=_("adjustment (yen/m³)"), ordering="adjustment")
    def yen_per_m3(self, published: Adjustment) -> str:
        yen = show(published.adjustment)
        return _("%(yen)s before tax") % {"yen": yen} if published.before_tax else yen


@admin.register(FuelConstants)
class FuelConstantsAdmin(DistrictAdmin):
    month_field, figures = "from_month", ("base", "coefficient", "lng_weight", "lpg_weight", "cap")
    explanation = _("The retail terms' formula, for tariffs that have none of their own. It holds until the next one.")
    list_display = (month_column(FuelConstants, "from_month"), "supplier", "district", *figures)


def _both_months(typed: Any) -> str:
    return str(Subsidy(month=month)) if (month := _month(typed)) else ""


class BothMonthsPage(Page):
    """Called by the form's script as a month is typed, so that it is parsed just as it will be on saving."""

    slug, title, of_record, has_button = "both_months", _("month of the reading"), False, False
    permissions = ("tariffs.view_subsidy", "tariffs.add_subsidy", "tariffs.change_subsidy")

    def get(self, request: HttpRequest) -> HttpResponse:
        return HttpResponse(_both_months(request.GET.get("month")), content_type="text/plain; charset=utf-8")


@admin.register(Subsidy)
class SubsidyAdmin(MonthlyAdmin):
    pages = (*import_pages(SubsidyResource), BothMonthsPage)
    series, figures = ("series",), ("yen_per_m3",)
    explanation = _(
        "The government's discount on each m³, by the month of the reading (検針分). Its own tables go by 使用分, "
        "which is one month earlier. A month that is not listed has none."
    )
    list_display = (month_column(Subsidy, "month"), "government_month", "yen_per_m3", "entered_by")
    list_select_related = ("entered_by",)
    search_fields = ("month",)
    search_help_text = _("Month (2026-04) or year")

    class Media:
        js = ("tariffs/subsidy-form.js",)

    def series_codes(self) -> list[str]:
        return Subsidy.series_in_use()

    @admin.display(description=_("the government's 使用分"), ordering="month")
    def government_month(self, subsidy: Subsidy) -> str:
        return local(subsidy.government_month)

    def render_change_form(
        self, request: HttpRequest, context: dict[str, Any], *args: Any, **kwargs: Any
    ) -> HttpResponse:
        form = context["adminform"].form
        if field := form.fields.get("month"):
            form["month"].help_text = field.help_text = format_html(
                '<strong><output for="id_month" data-url="{}">{}</output></strong><br>{}',
                admin_url(Subsidy, BothMonthsPage.slug),
                _both_months(form["month"].value()),
                field.help_text,
            )
        return super().render_change_form(request, context, *args, **kwargs)
