"""Ticking a contract's options."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import date
from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from contracts.admin.giving_up import GuardedPage
from contracts.concessions.actions import attempt
from contracts.models import Contract
from contracts.models.options import Choice, choices_in
from contracts.options import first_unbilled_day, offered, set_options
from office.admin.blocks import Block, Button, Notice, Table, admin_url, badge
from office.errors import Refused
from office.local_dates import local
from tariffs.engine.line_rules import Option
from tariffs.pricebook import PriceBook


class OptionsForm(forms.Form):
    """A line for each option that the contract has or had, and one for each that it could take."""

    reason = forms.CharField(label=gettext_lazy("Reason"), max_length=500, required=False)
    # What the page showed, so that saving it cannot undo someone else's change.
    seen = forms.CharField(widget=forms.HiddenInput, required=False)

    class Media:
        css = {"all": ["contracts/contracts.css"]}

    def __init__(self, contract: Contract, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.options, self.unbilled = offered(contract.tariff_id, PriceBook()), first_unbilled_day(contract)
        stored = choices_in(contract.options.all())
        self.fields["seen"].initial = " ".join(map(str, [self.unbilled, *stored]))
        taken = {each.code for each in stored if each.reaches(self.unbilled)}
        self.lines = {f"{each.code}-{each.first_day}": each for each in stored}
        self.lines |= {code: Choice(code) for code in self.options if code not in taken}
        for name, line in self.lines.items():
            label = self.options[line.code].name
            if line.reaches(self.unbilled):
                self.fields[f"has-{name}"] = forms.BooleanField(
                    label=label, required=False, initial=bool(line.first_day)
                )
            for field, day in ((f"from-{name}", line.first_day), (f"to-{name}", line.last_day)):
                self.fields[field] = forms.DateField(label=label, required=False, initial=day and day.isoformat())

    def rows(self) -> Iterator[tuple[Any, ...]]:
        for name, line in self.lines.items():
            option = self.options[line.code]
            tick = self[f"has-{name}"] if f"has-{name}" in self.fields else None
            yield tick, option.name, _terms(option), self[f"from-{name}"], self[f"to-{name}"]

    def choices(self) -> Iterator[Choice]:
        data = self.cleaned_data
        if data["seen"] != self.fields["seen"].initial:
            raise Refused(_("The options have changed, or a bill was approved, since you opened this. Open it again."))
        for name, line in self.lines.items():
            typed = replace(line, first_day=data[f"from-{name}"], last_day=data[f"to-{name}"])
            if data.get(f"has-{name}"):
                yield typed
            elif not line.first_day and typed != line:
                raise Refused(_("“%(option)s” has dates, but no tick.") % {"option": self.options[line.code].name})
            elif typed.first_day and typed.last_day not in (None, line.last_day):
                yield typed
            else:
                yield from typed.ended_before(self.unbilled)


def _terms(option: Option) -> str:
    months = _("ends after %(months)s months") % {"months": option.months} if option.months else ""
    group = _("only one of “%(group)s”") % {"group": option.group} if option.group else ""
    return " / ".join(filter(None, (months, group)))


class OptionsPage(GuardedPage):
    slug, title, permissions = "options", gettext_lazy("Change the options"), ("contracts.change_contract",)
    template_name, submit, has_button = "contracts/options.html", gettext_lazy("Save"), False

    def blocks(self) -> Iterable[Block]:
        day = {"day": local(first_unbilled_day(self.record))}
        yield Notice(
            "",
            [
                _("An option counts for a bill if it is in force on the period's reading day."),
                _("Without dates, ticking or unticking takes effect on %(day)s, the first day not yet billed.") % day,
                _("An earlier date leads to a correction. To strike out a mistake, untick it and clear its dates."),
            ],
        )

    def make_form(self, **kwargs: Any) -> OptionsForm:
        return OptionsForm(self.record, **kwargs)

    def perform(self, form: OptionsForm) -> HttpResponse:
        attempt(set_options, self.record, list(form.choices()), reason=form.cleaned_data["reason"], actor=self.user)
        return self.done(_("The options are saved."))


def option_blocks(request: HttpRequest, contract: Contract, book: PriceBook) -> Iterator[Block]:
    if not (options := offered(contract.tariff_id, book)):
        return
    today = timezone.localdate()
    rows = [
        (options[each.code].name, each.first_day, each.last_day, _standing(each, today))
        for each in choices_in(contract.options.all())
    ]
    buttons = [Button(OptionsPage.title, admin_url(contract, OptionsPage.slug))]
    yield Table(
        _("Options"),
        [_("name"), _("from"), _("to"), ""],
        rows,
        empty=_("No option is chosen."),
        buttons=buttons if OptionsPage.allows(request.user) else [],
    )


def _standing(choice: Choice, today: date) -> str:
    if not choice.reaches(today):
        return badge(_("Ended"))
    return badge(_("Not started yet"), "info") if (choice.first_day or today) > today else ""
