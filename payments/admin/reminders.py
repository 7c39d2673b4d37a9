"""Reminders and supply-stop notices: looking at the drafts, releasing them, and printing."""

from collections.abc import Iterator
from datetime import date
from typing import Any

from django import forms
from django.contrib import admin, messages
from django.db.models import Count, Q
from django.db.models.functions import TruncDate
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from billing.documents.print_batches import BATCH_SIZE
from office.admin.blocks import (
    Block,
    Button,
    Facts,
    Notice,
    Table,
    Tone,
    admin_url,
    badge,
    first_of,
    link,
    yen,
    yen_text,
)
from office.admin.forms import ReasonForm
from office.admin.pages import FormPage, Page, download
from office.errors import Refused
from payments import reminders
from payments.accounts import outstanding
from payments.admin.base import LongList
from payments.models import Reminder

Kind, State = Reminder.Kind, Reminder.State
CHANGE, VIEW = ("payments.change_reminder",), ("payments.view_reminder",)
TONES: dict[str, Tone] = {State.DRAFT: "warning", State.RELEASED: "good", State.DROPPED: "plain"}
# Each is rendered while the clerk waits.
RELEASED_AT_ONCE = 50


def _seen(reminder: Reminder) -> str:
    """A value for a hidden field, so that a reminder that changed after it was shown is not released."""
    return f"{reminder.pk}:{reminder.kind}:{reminder.total}"


def _about(reminder: Reminder) -> Iterator[Block]:
    facts = [
        (_("state"), badge(reminder.get_state_display(), TONES[reminder.state])),
        (_("customer"), reminder.customer),
        (_("phone"), reminder.customer.phone),
        (_("supplier"), reminder.supplier.name),
        (_("overdue"), yen(reminder.total)),
        (_("pay by"), reminder.pay_by),
        (_("decided by"), str(reminder.decided_by or "")),
        (_("decided at"), reminder.decided_at),
    ]
    note = "" if reminder.kind == Kind.REMINDER else _("This is only a letter. An approver orders any stop.")
    yield Facts(reminder.get_kind_display(), facts, half=True, note=note)
    invoices = reminder.invoices.select_related("entry").order_by("pk")
    rows = [(each, each.grace_until, yen(outstanding(each.entry))) for each in invoices]
    yield Table(_("invoices"), [_("invoice"), _("last day to pay"), _("outstanding today")], rows, half=True)


class SeenForm(forms.Form):
    seen = forms.CharField(widget=forms.HiddenInput)


class DropForm(ReasonForm, SeenForm):
    pass


class DecisionPage(FormPage):
    permissions = CHANGE

    @classmethod
    def offered(cls, record: Reminder) -> bool:
        return record.state == State.DRAFT

    def make_form(self, **kwargs: Any) -> forms.BaseForm:
        return self.form_class(initial={"seen": _seen(self.record)}, **kwargs)

    def blocks(self) -> Iterator[Block]:
        return _about(self.record)

    def as_seen(self, form: SeenForm) -> Reminder:
        if form.cleaned_data["seen"] != _seen(self.record):
            raise Refused(_("It changed after you saw it. Look at it again."))
        return self.record


class ReleasePage(DecisionPage):
    slug, title, primary, form_class = "release", gettext_lazy("Release the letter"), True, SeenForm

    def perform(self, form: SeenForm) -> HttpResponse:
        reminders.release_reminder(self.as_seen(form), actor=self.user, today=timezone.localdate())
        return self.done(_("The letter is released. Print its PDF and post it."))


class DropPage(DecisionPage):
    slug, title, form_class = "drop", gettext_lazy("Do not send"), DropForm

    def perform(self, form: DropForm) -> HttpResponse:
        reminders.drop_reminder(self.as_seen(form), reason=form.cleaned_data["reason"], actor=self.user)
        return self.done(_("The letter is dropped, and is not drafted again for these invoices."))


class PdfPage(Page):
    slug, title, permissions = "pdf", gettext_lazy("PDF"), VIEW

    @classmethod
    def offered(cls, record: Reminder) -> bool:
        return record.state != State.DROPPED

    def get(self, request: HttpRequest) -> HttpResponse:
        content = reminders.reminder_pdf(self.record, timezone.localdate(), actor=self.user)
        return download(content, f"reminder-{self.record.pk}.pdf", "application/pdf", inline=True)


class ChoiceForm(forms.Form):
    letters = forms.MultipleChoiceField(
        label=gettext_lazy("Letters"),
        widget=forms.CheckboxSelectMultiple,
        help_text=gettext_lazy("A supply-stop notice is released only if you tick it yourself."),
        error_messages={"invalid_choice": gettext_lazy("It changed after you saw it. Look at it again.")},
    )


class ReleaseManyPage(FormPage):
    slug, title, permissions = "release_many", gettext_lazy("Release letters"), CHANGE
    of_record, primary = False, True

    def drafts(self) -> dict[str, Reminder]:
        # Reminders first, so that notices that are left waiting cannot fill the page.
        drafts = Reminder.objects.filter(state=State.DRAFT).select_related("customer").order_by("kind", "pk")
        return {_seen(each): each for each in drafts[:RELEASED_AT_ONCE]}

    def make_form(self, **kwargs: Any) -> ChoiceForm:
        self.listed = self.drafts()
        if not self.listed:
            raise Refused(_("No letter is waiting to be released."))
        ticked = [key for key, each in self.listed.items() if each.kind == Kind.REMINDER]
        form = ChoiceForm(initial={"letters": ticked}, **kwargs)
        letters: Any = form.fields["letters"]
        letters.choices = [(key, f"{each} {yen_text(each.total)}") for key, each in self.listed.items()]
        return form

    def blocks(self) -> Iterator[Block]:
        if (total := Reminder.objects.filter(state=State.DRAFT).count()) > RELEASED_AT_ONCE:
            yield Notice("", [first_of(RELEASED_AT_ONCE, total)])

    def perform(self, form: ChoiceForm) -> HttpResponse:
        count = 0
        for key in form.cleaned_data["letters"]:
            try:
                reminders.release_reminder(self.listed[key], actor=self.user, today=timezone.localdate())
                count += 1
            except Refused as refusal:
                messages.error(self.request, f"{self.listed[key]}: {refusal}")
        if not count:
            return redirect(self.back_url())
        return self.done(_("Letters released: %(count)s.") % {"count": count}, admin_url(Reminder, PrintPage.slug))


class RedraftPage(FormPage):
    slug, title, permissions, of_record = "redraft", gettext_lazy("Draft the letters again"), CHANGE, False

    def blocks(self) -> Iterator[Block]:
        yield Notice("", [_("Letters are drafted every morning. Draft them again to take in today's payments.")])

    def perform(self, form: forms.Form) -> HttpResponse:
        count = reminders.draft_reminders(timezone.localdate(), actor=self.user)
        return self.done(_("Letters waiting to be released: %(count)s.") % {"count": count})


class PrintPage(Page):
    slug, title, permissions, of_record = "print", gettext_lazy("Print released letters"), VIEW, False

    def get(self, request: HttpRequest) -> HttpResponse:
        if "day" not in request.GET:
            return self.show()
        try:
            day, part = date.fromisoformat(request.GET["day"]), int(request.GET.get("part", "0"))
        except ValueError:
            raise Http404 from None
        if not 0 <= part < 10**6:
            raise Http404
        left_out: list[str] = []
        try:
            content = reminders.letters_pdf(day, part, actor=self.user, left_out=left_out)
        finally:
            for problem in left_out:
                messages.warning(request, f"{_('Left out of the PDF')}: {problem}")
        return download(content, f"reminders-{day}-{part + 1}.pdf", "application/pdf", inline=True)

    def buttons(self) -> list[Button]:
        return [Button(_("Back"), self.back_url())]

    def blocks(self) -> Iterator[Block]:
        released = Reminder.objects.filter(state=State.RELEASED).annotate(day=TruncDate("decided_at"))
        rows = [
            (day, min(count - first, BATCH_SIZE), link(f"?day={day}&part={part}", _("PDF")))
            for day, count in released.values_list("day").annotate(Count("pk")).order_by("-day")[:30]
            for part, first in enumerate(range(0, count, BATCH_SIZE))
        ]
        yield Table(
            "",
            [_("Released on"), _("Letters"), ""],
            rows,
            empty=_("No letter has been released."),
            note=_("Each PDF is in postal-code order."),
            half=True,
        )


@admin.register(Reminder)
class ReminderAdmin(LongList):
    list_display = ("kind", "customer", "supplier", "owed", "status", "pay_by")
    list_display_links = ("kind", "customer")
    list_filter = ("state", "kind", "supplier")
    list_select_related = ("customer", "supplier")
    pages = (ReleaseManyPage, PrintPage, RedraftPage, ReleasePage, PdfPage, DropPage)

    def found(self, words: str, customers: list[int], invoices: list[int]) -> Q:
        return Q(customer__in=customers) | Q(pk__in=Reminder.objects.filter(invoices__in=invoices))

    @admin.display(description=gettext_lazy("overdue"))
    def owed(self, reminder: Reminder) -> str:
        return yen(reminder.total)

    @admin.display(description=gettext_lazy("state"))
    def status(self, reminder: Reminder) -> str:
        return badge(reminder.get_state_display(), TONES[reminder.state])

    def blocks(self, request: HttpRequest, record: Reminder) -> Iterator[Block]:
        return _about(record)
