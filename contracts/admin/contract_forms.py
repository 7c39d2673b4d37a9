"""The forms of an application, and of what is done to a contract later."""

from typing import Any

from django import forms
from django.utils.text import capfirst
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from contracts.admin.mandates import AccountForm
from contracts.admin.tariff_choices import district_choices
from contracts.models import Contract, ContractYear
from contracts.models.contracts import MONTH_FIELDS, QUANTITY_FIELDS
from contracts.starting import check_start_can_follow, start_date_after
from office.admin.forms import style
from office.errors import Refused
from tariffs.fields import MonthFormField
from tariffs.pricebook import PriceBook

FIGURES = (*QUANTITY_FIELDS, *MONTH_FIELDS)
# A form with a field for each of a year's figures.
FigureFields: Any = type("FigureFields", (forms.Form,), dict(forms.fields_for_model(ContractYear, FIGURES)))


class QuantitiesForm(FigureFields):
    class Media:
        css = {"all": ["contracts/contracts.css"]}

    def clean(self) -> None:
        super().clean()
        blank = [name for name in MONTH_FIELDS if self.cleaned_data.get(name, 0) is None]
        if 0 < len(blank) < len(MONTH_FIELDS):
            self.add_error(blank[0], _("Give all twelve monthly volumes, or none."))

    def figures(self) -> dict[str, int | None]:
        return {name: self.cleaned_data[name] for name in FIGURES}

    def figure_fields(self) -> list[forms.BoundField]:
        return [self[name] for name in FIGURES]

    def other_fields(self) -> list[forms.BoundField]:
        return [field for field in self if field.name not in FIGURES]


class ApplicationForm(QuantitiesForm, AccountForm):  # type: ignore[misc]  # Django merges their Media
    district = forms.ChoiceField(
        label=gettext_lazy("District"), required=False, help_text=gettext_lazy("Only if the tariff has several.")
    )
    first_month = MonthFormField(
        label=gettext_lazy("First usage month"),
        required=False,
        help_text=gettext_lazy("Only if the contract states its own year. Otherwise it follows from the start date."),
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        district: Any = self.fields["district"]
        district.choices = [("", "—"), *district_choices(PriceBook())]
        start = self.fields["start_date"]
        start.required = False
        start.help_text = _("If blank, it is the day after the first regular reading from the day of acceptance on.")
        self.fields["customer"].help_text = _("For a new customer or supply point, open the menu beside its box.")
        self.fields["capacity"].help_text = _("If blank, it is derived from the rated input or the meters.")
        for name in ("district", "first_month", *FIGURES):
            style(self.fields[name])
        for name in ("rated_input_kw", "rated_output_kw", *FIGURES):
            # By it the style sheet tells an empty field, which it may hide, from one that would be saved.
            self.fields[name].widget.attrs["placeholder"] = " "
        if self.instance.pk and (terms := self.instance.years.first()):
            stated = terms.first_month != self.instance.default_first_month
            self.initial.update(terms.figures(), first_month=terms.first_month if stated else None)

    def clean(self) -> None:
        super().clean()
        data = self.cleaned_data
        if data.get("start_date", True):
            return
        try:
            accepted_on = check_start_can_follow(move_in=bool(data.get("move_in")), accepted_on=data.get("accepted_on"))
            if "supply_point" in data and "tariff" in data:
                draft = Contract(supply_point=data["supply_point"], tariff=data["tariff"])
                data["start_date"] = start_date_after(draft, accepted_on)
        except Refused as refusal:
            self.add_error("start_date", str(refusal))


def reason_field() -> forms.CharField:
    return forms.CharField(label=gettext_lazy("Reason"), max_length=500)


def override_field(*, required: bool) -> forms.CharField:
    return forms.CharField(label=_("Reason for accepting unmet conditions"), max_length=500, required=required)


class CorrectionForm(QuantitiesForm):
    reason = reason_field()


class ChangeForm(QuantitiesForm):
    first_month = MonthFormField(
        label=gettext_lazy("First usage month"), help_text=gettext_lazy("A new contract year begins with it.")
    )
    unavoidable = forms.BooleanField(
        label=gettext_lazy("The supplier accepts the cause as unavoidable"),
        required=False,
    )
    reason = reason_field()


def label_of(name: str) -> str:
    return str(capfirst(FigureFields.base_fields[name].label))
