"""Issuing and revoking tokens."""

from collections.abc import Iterable
from typing import Any

from django import forms
from django.contrib import admin
from django.http import HttpRequest, HttpResponse
from django.urls import reverse
from django.utils import timezone
from django.utils.html import format_html
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from api.models import Token
from api.tokens import issue_token, revoke_token
from office.admin.base import RecordAdmin
from office.admin.blocks import Block, Button, Facts, Notice, admin_url, badge
from office.admin.forms import ReasonForm, autocomplete
from office.admin.pages import FormPage


def _status(token: Token) -> str:
    status = token.status(timezone.localdate())
    return badge(status.label, "good" if status == Token.Status.LIVE else "plain")


def _facts(token: Token) -> Facts:
    facts = [
        (_("used by"), token.name),
        (_("acts as"), str(token.user)),
        (_("begins with"), token.prefix),
        (_("state"), _status(token)),
        (_("issued at"), token.issued_at),
        (_("valid until"), token.valid_until or _("Until it is revoked")),
        (_("last used on"), token.last_used_on or _("Not used yet")),
        (_("revoked at"), token.revoked_at),
    ]
    return Facts("", facts)


class IssueForm(forms.Form):
    name = forms.CharField(
        label=gettext_lazy("Used by"),
        max_length=80,
        help_text=gettext_lazy("The program that will hold it, such as the meter-reading system."),
    )
    valid_until = forms.DateField(
        label=gettext_lazy("Valid until"),
        required=False,
        help_text=gettext_lazy("If blank, it works until it is revoked."),
    )


class IssuePage(FormPage):
    slug, title, permissions = "issue", gettext_lazy("Issue a token"), ("api.add_token",)
    of_record, primary = False, True

    def make_form(self, **kwargs: Any) -> IssueForm:
        form = IssueForm(**kwargs)
        if self.user.has_perm("auth.change_user"):
            hint = _("The program can do all that this user can. Give each program a user of its own.")
            form.fields["user"] = autocomplete(Token, "user", help_text=hint)
            form.order_fields(["name", "user"])
        return form

    def perform(self, form: IssueForm) -> HttpResponse:
        data, today = form.cleaned_data, timezone.localdate()
        user = data.get("user", self.user)
        token, secret = issue_token(user, data["name"], valid_until=data["valid_until"], actor=self.user, today=today)
        # Shown in this answer alone: a redirect would have to keep it in the session or a cookie.
        lines = [
            format_html('<code id="token" class="select-all break-all font-mono">{}</code>', secret),
            _("It cannot be shown again. Keep it as you would a password."),
        ]
        notice = Notice(_("Copy the token now"), lines, "warning", buttons=[Button(_("Done"), admin_url(Token))])
        return self.show(blocks=[notice, _facts(token)])


class RevokePage(FormPage):
    slug, title, permissions = "revoke", gettext_lazy("Revoke"), ("api.revoke_token",)
    form_class = ReasonForm

    @classmethod
    def offered(cls, record: Token) -> bool:
        return not record.revoked_at

    def blocks(self) -> Iterable[Block]:
        yield Notice("", [_("The program loses its access at once. This cannot be undone.")], "warning")
        yield _facts(self.record)

    def perform(self, form: ReasonForm) -> HttpResponse:
        revoke_token(self.record, reason=form.cleaned_data["reason"], actor=self.user)
        return self.done(_("The token is revoked."))


@admin.register(Token)
class TokenAdmin(RecordAdmin):
    list_display = ("name", "user", "prefix", "standing", "valid_until", "last_used_on")
    list_select_related = ("user",)
    search_fields = ("name", "user__username", "prefix")
    pages = (IssuePage, RevokePage)

    @admin.display(description=gettext_lazy("state"))
    def standing(self, token: Token) -> str:
        return _status(token)

    def list_blocks(self, request: HttpRequest) -> Iterable[Block | Button]:
        yield Button(_("API reference"), reverse("api:docs"))
        yield Notice("", [_("A token lets another program use Kenshin as one user, with that user's permissions.")])

    def blocks(self, request: HttpRequest, record: Token) -> Iterable[Block]:
        yield _facts(record)
