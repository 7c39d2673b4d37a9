"""What an administrator sees of sign-in, on the users' pages."""

from collections.abc import Iterator
from typing import Any

from django import forms
from django.conf import settings
from django.contrib import admin
from django.contrib.auth.models import User
from django.http import HttpRequest, HttpResponse
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from django_otp.plugins.otp_totp import admin as totp_admin

from office.admin.blocks import Block, Facts, Notice, Table, admin_url, badge
from office.admin.forms import ReasonForm
from office.admin.pages import FormPage
from office.hooks import admin_pages, record_blocks
from signin import codes, lockout, recovery
from signin.models import SigninSettings

# The library's own pages would show every user's key.
admin.site.unregister(totp_admin.TOTPDevice)


def _enrolment(enrolled: bool) -> str:
    return badge(_("set up"), "good") if enrolled else badge(_("not set up"))


@record_blocks(User).connect
def signin_state(request: HttpRequest, user: User) -> Iterator[Block]:
    if user.username in lockout.locked_names():
        yield Notice(_("Locked out"), [_("Too many wrong passwords were given for this user.")], "bad")
    enrolled = codes.devices(user).exists()
    left = recovery.left(user) if enrolled else None
    yield Facts("", [(_("Two-step sign-in"), _enrolment(enrolled)), (_("Unused recovery codes"), left)])


@admin_pages(User).connect
class Unlock(FormPage):
    slug, title, permissions, primary = "unlock", _("Unlock"), ("auth.change_user",), True

    @classmethod
    def offered(cls, record: User) -> bool:
        return record.username in lockout.locked_names()

    def blocks(self) -> Iterator[Block]:
        yield Notice("", [_("First make sure that the wrong passwords were the user's own.")])

    def perform(self, form: forms.Form) -> HttpResponse:
        lockout.unlock(self.record, actor=self.user)
        return self.done(gettext("%(user)s may log in again.") % {"user": self.record})


@admin_pages(User).connect
class ResetCode(FormPage):
    slug, title, permissions = "resetcode", _("Reset two-step sign-in"), ("auth.change_user",)
    form_class = ReasonForm

    @classmethod
    def offered(cls, record: User) -> bool:
        return codes.devices(record).exists()

    def blocks(self) -> Iterator[Block]:
        yield Notice("", [_("For a lost or replaced phone. The user is logged out, and can then set it up anew.")])

    def perform(self, form: forms.Form) -> HttpResponse:
        codes.reset(self.record, reason=form.cleaned_data["reason"], actor=self.user)
        return self.done(gettext("Two-step sign-in was reset for %(user)s.") % {"user": self.record})


@admin_pages(User).connect
class Rules(FormPage):
    slug, title, permissions = "signin", _("Sign-in settings"), ("signin.change_signinsettings",)
    of_record, submit = False, _("Save")
    form_class = forms.modelform_factory(SigninSettings, fields=["require_code"])

    def make_form(self, **kwargs: Any) -> forms.BaseForm:
        return super().make_form(instance=SigninSettings.load(), **kwargs)

    def blocks(self) -> Iterator[Block]:
        figures = {
            "limit": settings.AXES_FAILURE_LIMIT,
            "lock": int(settings.AXES_COOLOFF_TIME.total_seconds()) // 60,
            "idle": settings.KENSHIN_IDLE_SECONDS // 60,
            "hours": settings.SESSION_COOKIE_AGE // 3600,
        }
        rules = [
            gettext("%(limit)s wrong passwords lock a user out for %(lock)s minutes.") % figures,
            gettext("A session ends after %(idle)s idle minutes, and after %(hours)s hours in any case.") % figures,
        ]
        yield Notice("", rules)

    def show_form(self, form: forms.BaseForm, **context: Any) -> HttpResponse:
        locks = dict.fromkeys(lockout.locked_names(), badge(_("Locked out"), "bad"))
        enrolled = set(totp_admin.TOTPDevice.objects.filter(confirmed=True).values_list("user", flat=True))
        rows = [
            (user, _enrolment(user.pk in enrolled), user.last_login, locks.get(user.username))
            for user in User.objects.filter(is_active=True).order_by("username")
        ]
        columns = (_("User"), _("Two-step sign-in"), _("Last login"), "")
        return super().show_form(form, results=[Table(_("Users"), columns, rows)], **context)

    def perform(self, form: forms.Form) -> HttpResponse:
        codes.set_required(form.cleaned_data["require_code"], actor=self.user)
        return self.done(_("Saved."), admin_url(User, self.slug))
