"""A visit as the phone reports it."""

from collections.abc import Mapping
from datetime import date
from typing import Any

from django import forms
from django.utils.translation import gettext as _

from contracts.models import Meter
from fieldwork.finishing import Report, finish_visit, refer_visit
from fieldwork.models import PhoneEntry, Visit
from office.errors import Refused
from tariffs.fields import parse_seal_month

NEW_METER = ("number", "size", "digits", "initial_reading")


def complaints(form: forms.BaseForm) -> Refused:
    labels = {name: f"{field.label or name}: " for name, field in form.fields.items()}
    return Refused(" ".join(labels.get(name, "") + " ".join(map(str, texts)) for name, texts in form.errors.items()))


class ReportForm(forms.Form):
    """It only reads what was typed. `finish_visit` says what is missing."""

    def __init__(self, visit: Visit, sent: Mapping[str, Any]) -> None:
        super().__init__({name: str(value) for name, value in sent.items() if value is not None})
        self.meters = {f"dial_{each.pk}": each for each in visit.supply_point.meters.all()}
        for name, meter in self.meters.items():
            label = _("Dial of meter %(meter)s") % {"meter": meter}
            self.fields[name] = forms.DecimalField(label=label, required=False)
        self.fields |= forms.fields_for_model(Visit, ["safety_checked"])
        if visit.kind == Visit.Kind.EXCHANGE and not sent.get("cause"):
            self.fields |= forms.fields_for_model(Meter, NEW_METER)
            self.fields["seal_until"] = forms.CharField(label=_("seal valid until"))

    def clean_seal_until(self) -> Any:
        try:
            return parse_seal_month(self.cleaned_data["seal_until"])
        except ValueError as error:
            raise forms.ValidationError(str(error)) from error

    def report(self, day: date, note: str) -> Report:
        data = self.cleaned_data
        new = Meter(**{name: data[name] for name in (*NEW_METER, "seal_until")}) if "number" in data else None
        dials = {meter: data[name] for name, meter in self.meters.items() if data[name] is not None}
        return Report(day=day, dials=dials, safety_checked=data["safety_checked"], new_meter=new, note=note)

    def facts(self) -> list[tuple[Any, Any]]:
        return [(self.fields[name].label, value) for name, value in self.cleaned_data.items() if value is not False]


def report_visit(entry: PhoneEntry, sent: Mapping[str, Any], today: date) -> str:
    """Finishes the visit or passes it to the office, and returns the entry's state. A refusal is a conflict."""
    visit, reader = entry.visit, entry.reader
    if not (visit and visit.assignee_id == reader.pk):
        raise Refused(_("The visit is not assigned to this reader."))
    if entry.cause:
        refer_visit(visit, reason=f"{entry.get_cause_display()} {entry.note}", actor=reader, today=entry.date)
    elif (form := ReportForm(visit, sent)).is_valid():
        finish_visit(visit, form.report(entry.date, entry.note), actor=reader, today=today)
    else:
        raise complaints(form)
    earlier = PhoneEntry.objects.filter(visit=visit, reader=reader, state=PhoneEntry.State.CONFLICT)
    # "Could not be made" does not take back a report that the work was done.
    if not entry.cause:
        earlier.update(state=PhoneEntry.State.REPLACED)
    return PhoneEntry.State.SAVED
