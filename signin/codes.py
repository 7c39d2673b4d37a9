"""Two-step sign-in with an authenticator app (TOTP). A user has one device or none."""

import math
import unicodedata

from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop
from django_otp.plugins.otp_totp.models import TOTPDevice

from office import audit
from office.access import Actor, require, require_reason
from office.errors import Refused
from signin import lockout, recovery
from signin.models import SigninSettings

OFFERED_KEY = "offered_totp_key"


def devices(user: User) -> QuerySet[TOTPDevice]:
    return TOTPDevice.objects.filter(user_id=user.pk, confirmed=True)


def _digits(code: str) -> str:
    """Apps show a space in the middle, and a Japanese keyboard may type full-width digits."""
    return "".join(unicodedata.normalize("NFKC", code).split())


@transaction.atomic
def enrol(user: User, key: str, code: str) -> TOTPDevice:
    """The code proves that the app has the key."""
    User.objects.select_for_update().get(pk=user.pk)
    if devices(user).exists():
        raise Refused(_("Two-step sign-in is already set up."))
    device = TOTPDevice.objects.create(user=user, name="app", key=key)
    if not device.verify_token(_digits(code)):
        raise Refused(_("That code is wrong. Check the phone's clock, and type the code that the app shows now."))
    audit.record(user, gettext_noop("Set up two-step sign-in"), user)
    return device


def check(user: User, code: str) -> TOTPDevice:
    """Takes the app's code or a recovery code. Each works once, and each wrong one doubles the wait."""
    with transaction.atomic():
        device = devices(user).select_for_update().first()
        if device is None:
            raise Refused(_("Two-step sign-in is not set up."))
        allowed, why = device.verify_is_allowed()
        if not allowed:
            seconds = math.ceil((why["locked_until"] - timezone.now()).total_seconds())
            raise Refused(_("Too many wrong codes. Try again in %(seconds)s s.") % {"seconds": seconds})
        if recovery.looks_like_one(code):
            if user.username in lockout.locked_names():
                raise Refused(_("Too many wrong passwords were given for this user."))
            if recovery.use(device, code):
                return device
            refusal = _("That recovery code is wrong or was already used.")
        elif device.verify_token(_digits(code)):
            audit.record(user, gettext_noop("Gave a two-step code"), user)
            return device
        else:
            audit.record(None, gettext_noop("Refused a two-step code"), user)
            refusal = _("That code is wrong or was already used. Type the next one that the app shows.")
    # Raised outside the transaction, so that the failed attempt is not rolled back.
    raise Refused(refusal)


@transaction.atomic
def reset(user: User, *, reason: str, actor: Actor) -> None:
    """Removes the user's authenticator, as for a lost phone. Sessions that were verified with it end."""
    require(actor, "auth.change_user")
    reason = require_reason(reason)
    if not devices(user).delete()[0]:
        raise Refused(_("Two-step sign-in is not set up."))
    audit.record(actor, gettext_noop("Reset two-step sign-in"), user, reason)


@transaction.atomic
def set_required(required: bool, *, actor: Actor) -> None:
    require(actor, "signin.change_signinsettings")
    chosen = SigninSettings.load()
    if chosen.require_code != required:
        chosen.require_code = required
        chosen.save()
        before, after = {"require_code": not required}, {"require_code": required}
        audit.record(actor, gettext_noop("Changed a record"), chosen, before=before, after=after)
