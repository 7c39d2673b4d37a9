"""The pages between the password and the admin. They show nothing of the office, not even its menu."""

from base64 import b32encode
from collections.abc import Callable
from functools import partial
from textwrap import wrap
from typing import Any

import django_otp
import segno
from django import forms
from django.conf import settings
from django.contrib import admin, messages
from django.contrib.auth.decorators import login_required
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils.http import url_has_allowed_host_and_scheme
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from django.views.decorators.cache import never_cache
from django_otp.plugins.otp_totp.models import TOTPDevice, default_key

from office.admin.forms import style
from office.errors import Refused
from signin import codes, recovery
from signin.codes import OFFERED_KEY
from signin.models import SigninSettings


class CodeForm(forms.Form):
    code = forms.CharField(
        label=_("Six-digit code"),
        max_length=40,
        widget=forms.TextInput({"autocomplete": "one-time-code", "inputmode": "numeric", "autofocus": True}),
    )


def _show(request: HttpRequest, template: str, title: Any, status: int = 200, **context: Any) -> HttpResponse:
    site = admin.site.each_context(request)
    look = {name: site[name] for name in ("site_title", "styles", "colors")}
    return render(request, f"signin/{template}.html", {**look, "title": title, **context}, status=status)


def _ask_code(
    request: HttpRequest,
    accept: Callable[[str], TOTPDevice],
    template: str,
    title: Any,
    *,
    new_recovery_codes: bool = False,
    **context: Any,
) -> HttpResponse:
    form = CodeForm(request.POST if request.method == "POST" else None)
    if template != "enrol":
        form.fields["code"].label = _("Six-digit code, or a recovery code")
    if form.is_valid():
        try:
            device = accept(form.cleaned_data["code"])
        except Refused as refusal:
            form.add_error("code", str(refusal))
        else:
            request.session.cycle_key()
            django_otp.login(request, device)
            wanted = request.GET.get("next", "")
            is_ours = wanted.startswith("/") and url_has_allowed_host_and_scheme(wanted, allowed_hosts=None)
            wanted = wanted if is_ours else reverse("admin:index")
            if new_recovery_codes:
                return _show(request, "recovery_codes", _("Recovery codes"), codes=recovery.renew(device), next=wanted)
            return redirect(wanted)
    style(form.fields["code"])
    return _show(request, template, title, form=form, **context)


@never_cache
@login_required
def give_code(request: Any) -> HttpResponse:
    if django_otp.DEVICE_ID_SESSION_KEY in request.session or not codes.devices(request.user).exists():
        return redirect("admin:index")

    def accept(code: str) -> TOTPDevice:
        device = codes.check(request.user, code)
        if recovery.looks_like_one(code):
            used = gettext("You used a recovery code, and have %(count)s left. The account menu can make new ones.")
            messages.warning(request, used % {"count": recovery.left(request.user)})
        return device

    return _ask_code(request, accept, "code", _("Two-step sign-in"))


@never_cache
@login_required
def renew_recovery_codes(request: Any) -> HttpResponse:
    """It asks for a code, or anyone at an unattended screen could take a set."""
    if not codes.devices(request.user).exists():
        return redirect("signin:enrol")
    accept, left = partial(codes.check, request.user), recovery.left(request.user)
    return _ask_code(request, accept, "recovery", _("Two-step sign-in"), new_recovery_codes=True, left=left)


@never_cache
@login_required
def enrol(request: Any) -> HttpResponse:
    if codes.devices(request.user).exists():
        return redirect("signin:recovery")
    # In the session, so that someone else who has the password is never shown the same key.
    offered = TOTPDevice(user=request.user, key=request.session.setdefault(OFFERED_KEY, default_key()))

    def accept(code: str) -> TOTPDevice:
        device = codes.enrol(request.user, offered.key, code)
        del request.session[OFFERED_KEY]
        messages.success(request, gettext("From now on, logging in takes your password and a code from the app."))
        return device

    return _ask_code(
        request,
        accept,
        "enrol",
        _("Set up two-step sign-in"),
        new_recovery_codes=True,
        qr=segno.make(offered.config_url, error="m").png_data_uri(scale=4),
        key=" ".join(wrap(b32encode(offered.bin_key).decode(), 4)),
        required=SigninSettings.load().require_code,
    )


def locked_out(request: HttpRequest, *_details: Any) -> HttpResponse:
    minutes = int(settings.AXES_COOLOFF_TIME.total_seconds()) // 60
    return _show(request, "locked", _("Locked out"), 429, minutes=minutes, limit=settings.AXES_FAILURE_LIMIT)
