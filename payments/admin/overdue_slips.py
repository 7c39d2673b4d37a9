"""The list of overdue slips that could be debited or charged to a card instead."""

from collections.abc import Iterator
from typing import Any

from django import forms
from django.http import HttpResponse
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from contracts.models import Contract
from office.admin.blocks import Block, Notice, admin_url, first_of, link, yen_text
from office.admin.forms import ReasonForm
from office.admin.pages import FormPage
from payments.models import OpenItem
from payments.overdue_slips import PERMISSION, overdue_slips, replace_slips, slips_text

SHOWN = 200


class SlipsForm(ReasonForm):
    invoices = forms.TypedMultipleChoiceField(
        label=gettext_lazy("Invoices"), coerce=int, widget=forms.CheckboxSelectMultiple
    )
    field_order = ("invoices", "reason")


def _label(item: Any) -> str:
    method = Contract.PaymentMethod(item.method).label
    return f"{item.customer} / {item.entry.invoice} / {yen_text(item.remaining)} → {method}"


class OverdueSlipsPage(FormPage):
    slug, title, permissions = "slips", gettext_lazy("Overdue slips to debit or charge"), (PERMISSION,)
    of_record, has_button, submit = False, False, gettext_lazy("Put them in the next request or card list")

    def make_form(self, **kwargs: Any) -> SlipsForm:
        form, items = SlipsForm(**kwargs), overdue_slips(timezone.localdate()).order_by("customer_id", "pk")
        field: Any = form.fields["invoices"]
        listed = items.select_related("customer", "entry__invoice")[:SHOWN]
        field.choices = [(each.entry.invoice_id, _label(each)) for each in listed]
        field.help_text = first_of(len(field.choices), items.count())
        return form

    def show_form(self, form: Any, **context: Any) -> HttpResponse:
        if not form.fields["invoices"].choices:
            return self.show(blocks=[Notice("", [_("Nothing is waiting.")])])
        return super().show_form(form, **context)

    def blocks(self) -> Iterator[Block]:
        text = _("Tell the customer first, since the slip can still be paid. A second payment becomes a credit.")
        yield Notice("", [text])

    def perform(self, form: SlipsForm) -> HttpResponse:
        typed = form.cleaned_data
        replace_slips(typed["invoices"], reason=typed["reason"], actor=self.user, today=timezone.localdate())
        return self.done(_("They go into the next debit request or card list."), admin_url(OpenItem, self.slug))


def slips_notice(user: Any, method: str) -> Iterator[Block]:
    if count := overdue_slips(timezone.localdate()).filter(method=method).count():
        text = slips_text(count)
        line = link(admin_url(OpenItem, OverdueSlipsPage.slug), text) if OverdueSlipsPage.allows(user) else text
        yield Notice(OverdueSlipsPage.title, [line], "warning")
