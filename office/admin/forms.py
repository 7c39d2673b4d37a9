"""Plain forms that look like the admin's own."""

from datetime import date
from typing import Any

from django import forms
from django.contrib import admin
from django.contrib.admin.widgets import AutocompleteSelect
from django.db.models import Model
from django.utils.text import capfirst
from django.utils.translation import gettext_lazy as _
from unfold import widgets

from office.files.dates import parse_date

STYLED: dict[type[forms.Widget], type[forms.Widget]] = {
    forms.TextInput: widgets.UnfoldAdminTextInputWidget,
    forms.EmailInput: widgets.UnfoldAdminEmailInputWidget,
    forms.NumberInput: widgets.UnfoldAdminIntegerFieldWidget,
    # The theme's script fails on any other file input.
    forms.FileInput: widgets.UnfoldAdminFileFieldWidget,
    forms.ClearableFileInput: widgets.UnfoldAdminFileFieldWidget,
    forms.Textarea: widgets.UnfoldAdminTextareaWidget,
    forms.Select: widgets.UnfoldAdminSelectWidget,
    forms.NullBooleanSelect: widgets.UnfoldAdminNullBooleanSelectWidget,
    forms.CheckboxInput: widgets.UnfoldBooleanWidget,
    forms.RadioSelect: widgets.UnfoldAdminRadioSelectWidget,
    forms.CheckboxSelectMultiple: widgets.UnfoldAdminCheckboxSelectMultipleWidget,
}


def style(field: forms.Field) -> None:
    plain = field.widget
    if type(plain) is forms.DateInput:
        field.widget = widgets.UnfoldAdminTextInputWidget({**plain.attrs, "type": "date"})
    elif type(plain) is forms.TimeInput:
        field.widget = widgets.UnfoldAdminTextInputWidget({**plain.attrs, "type": "time"})
    elif styled := STYLED.get(type(plain)):
        field.widget = styled(attrs=plain.attrs)
        if isinstance(field, forms.ChoiceField):
            field.widget.choices = field.choices
    field.widget.is_required = field.required


def limit_years(field: forms.Field | None) -> None:
    """Accepts only the years that imports accept. A browser's date box takes 令和8年 typed as the year 0008."""

    def check(day: date) -> None:
        try:
            parse_date(day)
        except ValueError as error:
            raise forms.ValidationError(str(error)) from error

    if isinstance(field, forms.DateField):
        field.validators.append(check)


def autocomplete(model: type[Model], name: str, **options: Any) -> forms.ModelChoiceField:
    """An autocomplete field for the foreign key `model.name`."""
    key: Any = model._meta.get_field(name)
    options.setdefault("label", capfirst(key.verbose_name))
    queryset = key.related_model._default_manager.all()
    return forms.ModelChoiceField(queryset, widget=AutocompleteSelect(key, admin.site), **options)


class ReasonForm(forms.Form):
    reason = forms.CharField(label=_("Reason"), max_length=500)
