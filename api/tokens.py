"""Issuing, finding and revoking tokens."""

import hashlib
import secrets
from datetime import date

from django.contrib.auth.models import User
from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from api.models import Token
from office import audit
from office.access import Actor, require, require_reason
from office.errors import Refused
from office.validation import validate

# Lets people and secret scanners recognise one.
MARK = "kenshin_"
SHOWN_CHARACTERS = len(MARK) + 6


def _hashed(secret: str) -> str:
    """256 random bits need no slow hash."""
    return hashlib.sha256(secret.encode()).hexdigest()


@transaction.atomic
def issue_token(
    user: User, name: str, *, actor: Actor, today: date, valid_until: date | None = None
) -> tuple[Token, str]:
    """Returns the token and its secret. The secret is not stored, so it cannot be shown again."""
    require(actor, "api.add_token")
    if actor and actor != user:
        # Whoever holds a second person's token can approve their own work.
        require(actor, "auth.change_user")
        if user.is_superuser and not actor.is_superuser:
            raise PermissionDenied(_("Only a superuser can issue a token for a superuser."))
    if not user.is_active:
        raise Refused(_("User %(user)s is inactive.") % {"user": user})
    if valid_until and valid_until < today:
        raise Refused(_("The token would already have expired."))
    secret = MARK + secrets.token_hex(32)
    token = Token(user=user, name=name, valid_until=valid_until)
    token.prefix, token.sha256 = secret[:SHOWN_CHARACTERS], _hashed(secret)
    validate(token)
    token.save()
    audit.record(actor, gettext_noop("Issued an API token"), token, user=user, valid_until=valid_until)
    return token, secret


@transaction.atomic
def revoke_token(token: Token, *, reason: str, actor: Actor) -> None:
    require(actor, "api.revoke_token")
    reason = require_reason(reason)
    if not Token.objects.filter(pk=token.pk, revoked_at=None).update(revoked_at=timezone.now()):
        raise Refused(_("The token is already revoked."))
    audit.record(actor, gettext_noop("Revoked an API token"), token, reason, user=token.user)


def use_token(secret: str, today: date) -> Token:
    """The token, if it is usable today."""
    token = Token.objects.select_related("user").filter(sha256=_hashed(secret)).first()
    if token is None:
        raise Refused(_("The token is not known."))
    if (status := token.status(today)) != Token.Status.LIVE:
        raise Refused(_("The token cannot be used: %(status)s.") % {"status": status.label})
    # Only the day is kept, so that reading does not queue for SQLite's write lock each time.
    if token.last_used_on != today:
        Token.objects.filter(pk=token.pk).update(last_used_on=today)
    return token
