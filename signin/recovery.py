"""Recovery codes, each of which stands in once for the authenticator app. Only their hashes are stored."""

import hashlib
import re
import secrets
import unicodedata
from textwrap import wrap

from django.contrib.auth.models import User
from django.db import transaction
from django.utils.translation import gettext_noop
from django_otp.plugins.otp_totp.models import TOTPDevice

from office import audit
from signin.models import RecoveryCode

# Digits, so that the phone's number pad serves. They hold 66 bits, so far fewer rounds suffice than for a password.
COUNT, DIGITS, ROUNDS = 10, 20, 10_000


def _digits(code: str) -> str:
    return re.sub("[^0-9]", "", unicodedata.normalize("NFKC", code))


def _hash(device: TOTPDevice, code: str) -> str:
    return hashlib.pbkdf2_hmac("sha256", _digits(code).encode(), device.bin_key, ROUNDS).hex()


def looks_like_one(code: str) -> bool:
    """Even with a few digits left out, it is much longer than the app's code."""
    return len(_digits(code)) > DIGITS // 2


def left(user: User) -> int:
    return RecoveryCode.objects.filter(device__user=user).count()


@transaction.atomic
def renew(device: TOTPDevice) -> list[str]:
    """Replaces all the user's codes. The result is the only copy, so it must not go into a session or a message."""
    TOTPDevice.objects.select_for_update().get(pk=device.pk)
    made = ["-".join(wrap(f"{secrets.randbelow(10**DIGITS):0{DIGITS}d}", 4)) for _ in range(COUNT)]
    RecoveryCode.objects.filter(device=device).delete()
    RecoveryCode.objects.bulk_create(RecoveryCode(device=device, digest=_hash(device, code)) for code in made)
    audit.record(device.user, gettext_noop("Made recovery codes"), device.user)
    return made


def use(device: TOTPDevice, code: str) -> bool:
    """The caller has locked the device. A wrong code lengthens the same wait as a wrong one from the app."""
    if RecoveryCode.objects.filter(device=device, digest=_hash(device, code)).delete()[0]:
        device.throttle_reset()
        audit.record(device.user, gettext_noop("Used a recovery code"), device.user)
        return True
    device.throttle_increment()
    audit.record(None, gettext_noop("Refused a recovery code"), device.user)
    return False
