"""Forms that save through the app's actions, and show their refusals."""

from collections.abc import Callable, Iterable
from typing import Any, ClassVar

from django import forms
from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from contracts.admin.giving_up import ask_for_reason
from contracts.concessions.actions import GivesUpMoney, attempt
from contracts.models import Contract, Meter
from contracts.numbering import PREFIXES
from contracts.records import delete_record, save_record
from contracts.supply import Supply, supply_on
from office.admin.base import OfficeAdmin
from office.admin.blocks import Button, admin_url
from office.errors import Refused

DIAL: dict[str, Any] = {"min_value": 0, "max_digits": 14, "decimal_places": 4}


class SearchAdmin(OfficeAdmin):
    """Searches with contracts.searching, which normalises spellings and is quick in a large office."""

    # The field that leads to what is searched for, and the search.
    found_by: ClassVar[tuple[str, Callable[[str], QuerySet[Any]]] | None] = None
    search_fields = ("pk",)  # Django shows the box, and allows autocompletes, only if there are some

    def get_search_fields(self, request: HttpRequest) -> Any:
        return self.search_fields if self.found_by else ()

    def get_search_results(self, request: HttpRequest, queryset: Any, search_term: str) -> tuple[Any, bool]:
        if not (self.found_by and search_term.strip()):
            return queryset, False
        field, search = self.found_by
        found = search(search_term)
        return queryset & found if field == "pk" else queryset.filter(**{f"{field}__in": found}), False


class SiteAdmin(SearchAdmin):
    # Whether saving leads back to the record's own page, because that says what to do next.
    stays_after_saving = False
    # Fields that are chosen when a record is added, and never again.
    fixed_fields: tuple[str, ...] = ()

    def get_readonly_fields(self, request: HttpRequest, obj: Any = None) -> tuple[str, ...]:
        return (*self.readonly_fields, *(self.fixed_fields if obj else ()))

    def get_actions(self, request: HttpRequest) -> dict[str, Any]:
        # Deleting in bulk would bypass the actions' locks and audit entries.
        return {name: action for name, action in super().get_actions(request).items() if name != "delete_selected"}

    def save_model(self, request: Any, obj: Any, form: Any, change: bool) -> None:
        if form.has_changed() or not change:
            attempt(save_record, obj, actor=request.user)

    def log_deletions(self, request: Any, queryset: Any) -> Any:
        return OfficeAdmin.log_deletions(self, request, queryset)  # `delete_model` writes the audit entry

    def delete_model(self, request: Any, obj: Any) -> None:
        attempt(delete_record, obj, actor=request.user)

    def changeform_view(self, request: Any, *args: Any, **kwargs: Any) -> HttpResponse:
        try:
            return super().changeform_view(request, *args, **kwargs)
        except GivesUpMoney as found:
            return ask_for_reason(request, found, request.get_full_path())
        except Refused as refusal:
            # All is rolled back. The second pass only shows the form again, with what was typed and why it failed.
            request.refusal = str(refusal)
            return super().changeform_view(request, *args, **kwargs)

    def delete_view(self, request: Any, *args: Any, **kwargs: Any) -> HttpResponse:
        try:
            return super().delete_view(request, *args, **kwargs)
        except GivesUpMoney as found:
            return ask_for_reason(request, found, admin_url(self.model))

    def get_form(self, request: HttpRequest, obj: Any = None, change: bool = False, **kwargs: Any) -> Any:
        form = super().get_form(request, obj, change, **kwargs)
        if not obj and self.model in PREFIXES and (number := form.base_fields.get("number")):
            number.required, number.help_text = False, _("If blank, Kenshin gives one.")
        if not (refusal := getattr(request, "refusal", "")):
            return form

        def clean(self: forms.ModelForm) -> None:
            form.clean(self)
            raise forms.ValidationError(refusal)

        return type(form)(form.__name__, (form,), {"clean": clean})

    def response_add(self, request: HttpRequest, obj: Any, post_url_continue: Any = None) -> HttpResponse:
        return self._redirect_to_record(request, obj, super().response_add(request, obj, post_url_continue))

    def response_change(self, request: HttpRequest, obj: Any) -> HttpResponse:
        return self._redirect_to_record(request, obj, super().response_change(request, obj))

    def _redirect_to_record(self, request: HttpRequest, record: Any, response: HttpResponse) -> HttpResponse:
        if self.stays_after_saving and "_save" in request.POST and "Location" in response:
            response["Location"] = admin_url(record)
        return response


class StatusFilter(admin.SimpleListFilter):
    """For contracts, and for customers, who are listed if any of their contracts would be."""

    title, parameter_name = gettext_lazy("state"), "status"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, Any]]:
        return list(Supply.choices)

    def queryset(self, request: HttpRequest, queryset: QuerySet[Any]) -> QuerySet[Any]:
        if (wanted := self.value()) not in Supply.values:
            return queryset
        # Gas is still on while a contract is ending.
        states = [wanted, Supply.ENDING] if wanted == Supply.RUNNING else [wanted]
        found = Contract.objects.alias(now=supply_on(timezone.localdate())).filter(now__in=states)
        return queryset.filter(pk__in=found.values("pk" if queryset.model is Contract else "customer"))


def add_button(request: HttpRequest, model: Any, label: str, **initial: Any) -> list[Button]:
    """One button, or none for someone who may not add."""
    allowed = request.user.has_perm(f"contracts.add_{model._meta.model_name}")
    return [Button(label, admin_url(model, "add", **initial))] if allowed else []


class DialsForm(forms.Form):
    """Has a field for what each of some meters showed."""

    def ask_dials(self, meters: Iterable[Meter], help_text: str, *, required: bool) -> None:
        self._meters = {f"dial_{meter.pk}": meter for meter in meters}
        for name, meter in self._meters.items():
            label = _("Dial of meter %(meter)s") % {"meter": meter}
            self.fields[name] = forms.DecimalField(label=label, help_text=help_text, required=required, **DIAL)

    def dials(self) -> dict[Meter, Any]:
        typed = {meter: self.cleaned_data[name] for name, meter in self._meters.items()}
        return {meter: value for meter, value in typed.items() if value is not None}
