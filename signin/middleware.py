"""Enforces session expiry and two-step sign-in on every view, including those added later."""

from collections.abc import Callable
from typing import Any

from django.contrib import auth, messages
from django.contrib.auth.models import User
from django.contrib.auth.views import redirect_to_login
from django.http import HttpRequest, HttpResponseBase
from django.utils.translation import gettext as _
from django_otp import DEVICE_ID_SESSION_KEY

from signin import codes, expiry
from signin.models import SigninSettings

# The views allowed after the password but before the two-step code, besides the code page itself.
BEFORE_THE_CODE = ("admin:logout", "set_language")


class SigninMiddleware:
    def __init__(self, get_response: Callable[[HttpRequest], HttpResponseBase]) -> None:
        self.get_response = get_response

    def __call__(self, request: HttpRequest) -> HttpResponseBase:
        signed_in = request.user.is_authenticated
        if signed_in and expiry.is_over(request):
            _end(request)
        response = self.get_response(request)
        if signed_in:
            expiry.note_activity(request, response)
        return response

    def process_view(self, request: HttpRequest, *_view: Any) -> HttpResponseBase | None:
        if not (isinstance(request.user, User) and request.resolver_match):
            return None
        device, shown = codes.devices(request.user).first(), request.session.get(DEVICE_ID_SESSION_KEY)
        if shown:
            if not device or shown != device.persistent_id:
                _end(request)
            return None
        next_step = "signin:code" if device else "signin:enrol" if SigninSettings.load().require_code else None
        if next_step and request.resolver_match.view_name not in (next_step, *BEFORE_THE_CODE):
            return redirect_to_login(request.get_full_path(), next_step)
        return None


def _end(request: HttpRequest) -> None:
    auth.logout(request)
    messages.info(request, _("Your session has ended. Please log in again."))
