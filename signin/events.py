"""Sign-ins, failures and sign-outs go into the audit trail."""

from typing import Any

import axes.signals  # noqa: F401  (connected first, so that it has counted a failure before it is recorded here)
from django.conf import settings
from django.contrib.auth import signals
from django.contrib.auth.models import User
from django.dispatch import receiver
from django.http import HttpRequest
from django.utils.translation import gettext_noop
from django_otp.plugins.otp_totp.models import default_key

from office import audit
from signin import expiry
from signin.codes import OFFERED_KEY


def client_address(request: HttpRequest) -> str:
    """Behind the proxy it is the last forwarded address: the client may have written the earlier ones."""
    forwarded = request.META.get("HTTP_X_FORWARDED_FOR", "") if settings.SECURE_PROXY_SSL_HEADER else ""
    return forwarded.rpartition(",")[2].strip()[:45] or request.META.get("REMOTE_ADDR", "")


@receiver(signals.user_logged_in)
def signed_in(request: HttpRequest, user: User, **_: Any) -> None:
    expiry.start(request)
    # Generate the TOTP key now, or concurrent requests would each generate a different one.
    request.session[OFFERED_KEY] = default_key()
    if request.method:  # a login made in code has no real request
        audit.record(user, gettext_noop("Signed in"), user, ip_address=client_address(request))


@receiver(signals.user_logged_out)
def signed_out(request: HttpRequest, user: User | None, **_: Any) -> None:
    if user and request.method:
        audit.record(user, gettext_noop("Signed out"), user)


@receiver(signals.user_login_failed)
def failed(credentials: dict[str, Any], request: HttpRequest | None = None, **_: Any) -> None:
    # The audit trail is permanent, so skip attempts during a lockout, and unknown names, which may be passwords.
    failures = getattr(request, "axes_failures_since_start", 0)
    if request and failures and (user := User.objects.filter(username=credentials.get("username", "")).first()):
        locked = failures >= settings.AXES_FAILURE_LIMIT
        action = gettext_noop("Locked a user out") if locked else gettext_noop("Refused a password")
        audit.record(None, action, user, ip_address=client_address(request))
