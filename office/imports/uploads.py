"""Keeping an uploaded file between its preview and its confirmation, where every web server can reach it."""

import hashlib
import secrets
from datetime import timedelta
from typing import NamedTuple

from django.contrib.auth.models import User
from django.core import signing
from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.utils import timezone
from django.utils.translation import gettext as _

from office.errors import Refused

FOLDER = "uploads"
LIFETIME = timedelta(hours=4)


class Upload(NamedTuple):
    name: str
    content: bytes
    # What the preview promised, in whatever form the caller compares it.
    outcome: str


def _salt(user: User, kind: str) -> str:
    return f"upload:{user.pk}:{kind}"


def keep(upload: Upload, *, user: User, kind: str) -> str:
    """Returns a ticket that only this user can redeem, and only for this kind of import."""
    path = default_storage.save(f"{FOLDER}/{secrets.token_hex(16)}", ContentFile(upload.content))
    _forget_abandoned()
    digest = hashlib.sha256(upload.content).hexdigest()
    return signing.dumps([path, digest, upload.name, upload.outcome], salt=_salt(user, kind))


def redeem(ticket: str, *, user: User, kind: str) -> Upload:
    """Hands the file back, once."""
    gone = Refused(_("This preview has expired or was already confirmed. Choose the file again."))
    try:
        path, digest, name, outcome = signing.loads(ticket, salt=_salt(user, kind), max_age=LIFETIME)
        with default_storage.open(path) as file:
            content = file.read()
    except (signing.BadSignature, FileNotFoundError):
        raise gone from None
    default_storage.delete(path)
    if hashlib.sha256(content).hexdigest() != digest:
        raise gone
    return Upload(name, content, outcome)


def _forget_abandoned() -> None:
    for name in default_storage.listdir(FOLDER)[1]:
        try:
            if default_storage.get_modified_time(f"{FOLDER}/{name}") < timezone.now() - LIFETIME:
                default_storage.delete(f"{FOLDER}/{name}")
        except FileNotFoundError:  # someone confirmed it just now
            continue
