"""Redirects a form whose action would give up money to the page that shows the amount and asks for a reason."""

import secrets
from typing import Any

from django.forms import model_to_dict
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect
from django.utils.translation import gettext as _

from contracts.concessions.actions import GivesUpMoney
from contracts.models import Concession
from office.admin.blocks import admin_url
from office.admin.pages import FormPage
from office.errors import Refused

SESSION_KEY = "concession"
KEPT = ("action", "arguments", "title", "particulars", "lines", "amount", "reason")


def ask_for_reason(request: HttpRequest, found: GivesUpMoney, back_url: str) -> HttpResponse:
    """The ticket keeps a second tab from confirming what the first one showed."""
    fields, ticket = model_to_dict(found.concession, KEPT), secrets.token_hex(8)
    fields["customer_id"] = found.concession.customer_id
    request.session[SESSION_KEY] = {"ticket": ticket, "back_url": back_url, "fields": fields}
    return redirect(admin_url(Concession, "request", ticket=ticket))


def unsaved_concession(request: HttpRequest) -> Concession:
    kept = request.session.get(SESSION_KEY)
    if not kept or kept["ticket"] != request.GET.get("ticket"):
        raise Refused(_("That has been dealt with, or was left for something else. Start again from its page."))
    return Concession(**kept["fields"])


class GuardedPage(FormPage):
    """For a form that calls its action through `attempt`."""

    def refused(self, form: Any, refusal: Exception) -> HttpResponseBase:
        if isinstance(refusal, GivesUpMoney):
            return ask_for_reason(self.request, refusal, self.back_url())
        return super().refused(form, refusal)
