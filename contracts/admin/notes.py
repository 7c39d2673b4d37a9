"""Call notes: writing one, the list, and marking a follow-up done."""

from collections.abc import Iterator
from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.utils import timezone
from django.utils.html import format_html
from django.utils.text import Truncator
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from contracts import notes, searching
from contracts.admin.base import SearchAdmin
from contracts.models import Note
from office.admin.base import RecordAdmin
from office.admin.blocks import Block, Facts, admin_url, badge, link
from office.admin.pages import FormPage
from office.local_dates import local


class NoteForm(forms.Form):
    text = forms.CharField(label=gettext_lazy("What was said"), max_length=1000, widget=forms.Textarea({"rows": 3}))
    follow_up_on = forms.DateField(
        label=gettext_lazy("Follow up on"),
        required=False,
        help_text=gettext_lazy("From that day, it is on the dashboard until it is marked done."),
    )


class NotePage(FormPage):
    """Its record is the customer."""

    slug, title, permissions = "note", gettext_lazy("Write a note"), ("contracts.add_note",)
    form_class, has_button = NoteForm, False

    def perform(self, form: NoteForm) -> HttpResponse:
        notes.add_note(self.record, **form.cleaned_data, actor=self.user, today=timezone.localdate())
        return self.done(_("The note is saved."))


class DonePage(FormPage):
    slug, title, permissions, primary = "done", gettext_lazy("Mark as done"), ("contracts.change_note",), True

    @classmethod
    def offered(cls, record: Note) -> bool:
        return record.is_open

    def back_url(self) -> str:
        return admin_url(self.record.customer)

    def blocks(self) -> Iterator[Block]:
        yield _facts(self.record)

    def make_form(self, **kwargs: Any) -> NoteForm:
        form = NoteForm(**kwargs)
        form.fields["text"].label, form.fields["text"].required = _("What came of it"), False
        form.fields["follow_up_on"].label = _("Follow up again on")
        return form

    def perform(self, form: NoteForm) -> HttpResponse:
        notes.finish_follow_up(self.record, **form.cleaned_data, actor=self.user, today=timezone.localdate())
        return self.done(_("The follow-up is done."))


def follow_up(note: Note, user: Any = None) -> str:
    """Its day and state, with a link to finish it if `user` may."""
    if not note.follow_up_on:
        return ""
    if not note.is_open:
        return badge(_("Followed up"), "good")
    text = _("Follow up on %(day)s") % {"day": local(note.follow_up_on)}
    day = badge(text, "bad" if note.follow_up_on <= timezone.localdate() else "info")
    finish = link(admin_url(note, DonePage.slug), DonePage.title) if user and DonePage.allows(user) else ""
    return format_html('<span class="k-whole">{}{}</span>', day, finish)


def _facts(note: Note) -> Facts:
    facts = [
        (_("customer"), note.customer),
        (_("phone"), note.customer.phone),
        (_("written at"), f"{note} {note.entered_by or ''}"),
        (_("what was said"), format_html('<span class="k-lines">{}</span>', note.text)),
        (_("follow up on"), note.follow_up_on),
        (_("followed up at"), note.done_at and f"{local(note.done_at)} {note.done_by or ''}"),
    ]
    return Facts("", facts)


class FollowUpFilter(admin.SimpleListFilter):
    title, parameter_name = gettext_lazy("follow-up"), "follow_up"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        return [("due", _("Due by today")), ("open", _("Not done yet"))]

    def queryset(self, request: HttpRequest, queryset: Any) -> QuerySet[Note]:
        return {"due": queryset.due(timezone.localdate()), "open": queryset.open()}.get(self.value() or "", queryset)


@admin.register(Note)
class NoteAdmin(SearchAdmin, RecordAdmin):
    list_display = ("written_at", "customer", "said", "standing", "entered_by")
    list_select_related = ("customer", "entered_by")
    list_filter = (FollowUpFilter,)
    sortable_by = ()
    found_by = ("customer", searching.customers)
    search_help_text = gettext_lazy("Customer")
    pages = (DonePage,)

    @admin.display(description=gettext_lazy("what was said"))
    def said(self, note: Note) -> str:
        return Truncator(note.text).chars(200)

    @admin.display(description=gettext_lazy("follow-up"))
    def standing(self, note: Note) -> str:
        return follow_up(note)

    def blocks(self, request: HttpRequest, record: Note) -> Iterator[Block]:
        yield _facts(record)
