"""Meters, their exchange, and what load meters recorded."""

from collections.abc import Iterable
from typing import Any

from django import forms
from django.contrib import admin, messages
from django.http import HttpRequest, HttpResponse
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from contracts import searching
from contracts.admin.base import DIAL, SiteAdmin, add_button
from contracts.eligibility import meter_warnings
from contracts.imports.events import MeterResource
from contracts.imports.load_data import LoadResource
from contracts.models import LoadValue, Meter, Reading
from contracts.readings import remove_meter, rollover_warnings
from office.admin.blocks import Block, Button, Notice, Table, admin_url, link, shown
from office.admin.columns import month_column
from office.admin.forms import style
from office.admin.history import HistoryAdmin
from office.admin.importing import import_pages
from office.admin.pages import FormPage
from office.local_dates import local
from tariffs.engine.periods import Month
from tariffs.fields import MonthFormField, parse_seal_month


def warn(request: HttpRequest, warnings: Iterable[str]) -> None:
    for warning in warnings:
        messages.warning(request, warning)


def latest_readings(meter: Meter, count: int, buttons: Iterable[Button] = ()) -> Table:
    rows = [
        (link(each, local(each.date)), each.get_kind_display(), each.value, each.estimated_usage)
        for each in meter.readings.order_by("-date", "-id")[:count]
    ]
    return Table(
        _("Latest readings of meter %(meter)s") % {"meter": meter},
        [_("reading day"), _("kind"), _("dial"), _("estimated usage (m³)")],
        rows,
        empty=_("None since it was installed on %(day)s, showing %(dial)s.")
        % {"day": local(meter.installed_on), "dial": f"{meter.initial_reading.normalize():f}"},
        buttons=list(buttons),
    )


class SealField(MonthFormField):
    """Takes the month as the seal shows it."""

    def __init__(self, **options: Any) -> None:
        super().__init__(label=gettext_lazy("Seal valid until"), **options)

    def to_python(self, value: Any) -> Month | None:
        try:
            return parse_seal_month(value) if value and value.strip() else None
        except ValueError as error:
            raise forms.ValidationError(str(error)) from error


def new_meter_fields(*, required: bool) -> dict[str, forms.Field]:
    """By the names of the meter's own fields."""
    return {
        "number": forms.CharField(label=_("Number of the new meter"), required=required),
        "initial_reading": forms.DecimalField(label=_("First reading of the new meter"), required=required, **DIAL),
        "size": forms.DecimalField(label=_("Size of the new meter (m³/h)"), required=required),
        "digits": forms.IntegerField(label=_("Digits of its dial"), required=False),
        "seal_until": SealField(required=required),
    }


class ExchangeForm(forms.Form):
    day = forms.DateField(label=gettext_lazy("Removed on"), initial=timezone.localdate)
    final_reading = forms.DecimalField(label=gettext_lazy("Final reading of the old meter"), **DIAL)

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields.update(new_meter_fields(required=False))
        self.fields["number"].help_text = _("Leave it blank if no meter takes its place.")

    def clean(self) -> None:
        data = self.cleaned_data
        if data.get("number"):
            for name in ("initial_reading", "size"):
                if name in data and data[name] is None:
                    self.add_error(name, _("A new meter needs this."))
        elif data.get("initial_reading") is not None:
            self.add_error("number", _("A new meter needs this."))

    def replacement(self) -> Meter | None:
        given = {name: self.cleaned_data[name] for name in new_meter_fields(required=False)}
        return Meter(**given) if given["number"] else None


class ExchangePage(FormPage):
    slug, title, permissions = "exchange", gettext_lazy("Exchange or remove"), ("contracts.change_meter",)
    submit = gettext_lazy("Save")

    @classmethod
    def offered(cls, record: Meter) -> bool:
        return not record.removed_on

    def blocks(self) -> Iterable[Block]:
        yield latest_readings(self.record, 3)

    def make_form(self, **kwargs: Any) -> ExchangeForm:
        return ExchangeForm(initial={"size": self.record.size, "digits": self.record.digits}, **kwargs)

    def perform(self, form: ExchangeForm) -> HttpResponse:
        data, new = form.cleaned_data, form.replacement()
        remove_meter(self.record, data["day"], data["final_reading"], actor=self.user, replacement=new)
        warn(self.request, rollover_warnings([self.record], data["day"]))
        warn(self.request, meter_warnings(self.record.supply_point_id) if new else ())
        message = _("The meter was exchanged.") if new else _("The meter was removed.")
        return self.done(message, admin_url(self.record.supply_point))


@admin.register(Meter)
class MeterAdmin(SiteAdmin, HistoryAdmin):
    list_display = ("number", "supply_point", "size", "installed_on", "removed_on", month_column(Meter, "seal_until"))
    list_select_related = ("supply_point",)
    found_by = ("pk", searching.meters)
    autocomplete_fields = ("supply_point", "main_meter")
    fields = ("supply_point", "number", "size", "digits", "installed_on", "initial_reading", "seal_until", "main_meter")
    fixed_fields = ("supply_point",)
    pages = (ExchangePage, *import_pages(MeterResource))

    def get_search_results(self, request: HttpRequest, queryset: Any, search_term: str) -> tuple[Any, bool]:
        if request.GET.get("field_name") == "main_meter":  # the picker, which should not offer what would be refused
            queryset = queryset.filter(removed_on=None)
        return super().get_search_results(request, queryset, search_term)

    def formfield_for_dbfield(self, db_field: Any, request: HttpRequest, **kwargs: Any) -> Any:
        if db_field.name != "seal_until":
            return super().formfield_for_dbfield(db_field, request, **kwargs)
        style(field := SealField(required=False))
        return field

    def save_model(self, request: Any, obj: Meter, form: Any, change: bool) -> None:
        super().save_model(request, obj, form, change)
        if not change or "size" in form.changed_data:
            warn(request, meter_warnings(obj.supply_point_id))
        if change and "initial_reading" in form.changed_data:
            warn(request, rollover_warnings([obj], obj.installed_on))

    def blocks(self, request: HttpRequest, record: Meter) -> Iterable[Block]:
        if record.removed_on:
            yield Notice(_("Removed on %(day)s") % {"day": local(record.removed_on)}, tone="plain")
        if behind := list(record.sub_meters.select_related("supply_point")):
            yield Table(
                _("Sub-meters"),
                [_("meter"), _("supply point"), _("installed on"), _("removed on")],
                [(each, each.supply_point, each.installed_on, each.removed_on) for each in behind],
                note=_("The usage of those at other supply points is taken off this meter's."),
            )
        buttons = [Button(_("All readings"), admin_url(Reading, meter__id__exact=record.pk))]
        yield latest_readings(record, 13, buttons + add_button(request, Reading, _("Enter a reading"), meter=record.pk))


@admin.register(LoadValue)
class LoadValueAdmin(SiteAdmin):
    """Values come from files, and a corrected file replaces them."""

    list_display = ("meter", "date", "start", "minutes", "measured")
    list_select_related = ("meter",)
    found_by = ("meter", searching.meters)
    search_help_text = gettext_lazy("Meter number")
    list_filter = ("date",)
    ordering = ("meter_id", "-date", "-minute")
    fields = ("meter", "date", "start", "minutes", "volume")
    readonly_fields = ("start",)
    pages = import_pages(LoadResource)

    @admin.display(description=gettext_lazy("start"), ordering="minute")
    def start(self, value: LoadValue) -> str:
        return value.time

    @admin.display(description=gettext_lazy("volume (m³)"), ordering="volume")
    def measured(self, value: LoadValue) -> str:
        return shown(value.volume)

    def list_blocks(self, request: HttpRequest) -> Iterable[Block]:
        yield Notice("", [_("The hourly maximum, volumes and gaps are on each contract's page, under “Load data”.")])

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False
