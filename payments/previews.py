"""Only for programs written for release 0.1. The admin keeps bank files through `office.imports.uploads`."""

import hashlib
import secrets
from contextlib import suppress

from django.contrib.auth.models import User
from django.core.files.base import ContentFile
from django.utils.translation import gettext as _

from office.errors import Refused
from office.files.storage import storage
from office.models import Upload


def keep(name: str, content: bytes, outcome: str, *, kind: str, user: User) -> str:
    """Returns a ticket that only this user can redeem. `outcome` is what the preview promised."""
    upload = Upload.objects.create(
        ticket=secrets.token_hex(16),
        user=user,
        resource=kind,
        name=name[:255],
        size=len(content),
        sha256=hashlib.sha256(content).hexdigest(),
        state=Upload.State.PREVIEWED,
        report={"outcome": outcome},
    )
    storage.save(upload.path, ContentFile(content))
    return upload.ticket


def redeem(ticket: str, *, kind: str, user: User) -> tuple[str, bytes, str]:
    """Hands back the name, the content and the outcome, once."""
    kept = Upload.objects.filter(ticket=ticket, user=user, resource=kind)
    if (upload := kept.first()) and storage.exists(upload.path):
        # Read before deleting the record, so that the ticket still works after a storage failure.
        content = storage.open(upload.path).read()
        if kept.delete()[0]:
            with suppress(OSError):
                storage.delete(upload.path)
            if hashlib.sha256(content).hexdigest() == upload.sha256:
                return upload.name, content, upload.report["outcome"]
    raise Refused(_("This preview has expired or was already confirmed. Choose the file again."))
