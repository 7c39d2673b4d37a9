"""The customer's page has three tabs: what a call needs, all that the apps add, and the form."""

from collections.abc import Iterable
from typing import Any

from django.contrib import admin
from django.http import HttpRequest, HttpResponse
from django.utils.translation import gettext as _

from contracts.admin.customer_pages import AddressPage, RenamePage
from contracts.admin.customers import CustomerAdmin
from contracts.admin.notes import NoteForm, NotePage, follow_up
from contracts.models import Customer, Note
from contracts.searching import former_names
from frontdesk.calls.money import money_blocks
from frontdesk.calls.sites import site_blocks
from office.admin.blocks import Facts, Notice, admin_url
from office.admin.forms import style

# As many as fit on a laptop's screen. The rest are one click away.
NOTICES, NOTES = 3, 3


def _contact(user: Any, customer: Customer) -> Facts:
    facts = [
        (_("billing address"), f"〒{customer.postal_code} {customer.address}"),
        (_("Phone and email"), " / ".join(filter(None, (customer.phone, customer.email)))),
    ]
    buttons = [*RenamePage.button(user, customer), *AddressPage.button(user, customer)]
    return Facts(_("customer"), facts, buttons=buttons)


def _notes(user: Any, customer: Customer) -> dict[str, Any]:
    shown: dict[str, Any] = {}
    if NotePage.allows(user):
        shown |= {"note_form": (form := NoteForm()), "note_url": admin_url(customer, NotePage.slug)}
        for field in form.fields.values():
            style(field)
    if user.has_perm("contracts.view_note"):
        listed = _urgent_and_latest(Note.objects.filter(customer=customer))
        shown["notes"] = [(each, admin_url(each), follow_up(each, user)) for each in listed]
        shown |= {"note_count": customer.notes.count(), "notes_url": admin_url(Note, customer=customer.pk)}
    return shown


def _urgent_and_latest(notes: Any) -> Iterable[Note]:
    """The last call is always among them, however many follow-ups are open."""
    notes = notes.select_related("entered_by")
    return list(dict.fromkeys([*notes[:1], *notes.urgent_first()[:NOTES]]))[:NOTES]


admin.site.unregister(Customer)


@admin.register(Customer)
class CallAdmin(CustomerAdmin):
    change_form_template, change_form_outer_before_template = "desk/customer.html", ""

    def above(self, request: HttpRequest, record: Any = None) -> dict[str, Any]:
        shown, user = super().above(request, record), request.user
        if not record:
            return shown
        cards = [_contact(user, record), *site_blocks(user, record), *money_blocks(user, record)]
        on_cards = {button.url for card in cards for button in card.buttons}
        notices = [each for each in shown["blocks"] if isinstance(each, Notice)]
        notices.sort(key=lambda each: (each.tone != "bad", each.tone != "warning"))
        return {
            "customer": record,
            "former_names": former_names([record]).get(record.pk),
            "cards": cards,
            "notices": notices[:NOTICES],
            "further_notices": len(notices[NOTICES:]),
            "buttons": [each for each in shown["buttons"] if each.url not in on_cards],
            "blocks": [*notices, *(each for each in shown["blocks"] if not isinstance(each, Notice))],
            **_notes(user, record),
        }

    def render_change_form(
        self, request: HttpRequest, context: dict[str, Any], *args: Any, **kwargs: Any
    ) -> HttpResponse:
        # One with a contract cannot be deleted, so it is not offered.
        context["show_delete"] = bool((record := kwargs.get("obj")) and not record.contracts.exists())
        return super().render_change_form(request, context, *args, **kwargs)
