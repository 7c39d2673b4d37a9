"""Files in the age format. The server has only the public key, so it can make backups but cannot read them."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

import pyrage
from django.conf import settings
from django.utils.translation import gettext as _
from pyrage.x25519 import Identity, Recipient

from office.errors import Refused

SUFFIX = ".age"


def make_key(path: Path) -> str:
    """Writes a private key as age-keygen does, and returns its public key."""
    key = Identity.generate()
    try:
        descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)
    except FileExistsError:
        raise Refused(_("%(path)s already exists. Name a new file.") % {"path": path}) from None
    with open(descriptor, "w") as file:
        file.write(f"# public key: {key.to_public()}\n{key}\n")
        file.flush()
        os.fsync(descriptor)
    return str(key.to_public())


def public_key() -> Recipient | None:
    if not settings.KENSHIN_BACKUP_PUBLIC_KEY:
        return None
    try:
        return Recipient.from_str(settings.KENSHIN_BACKUP_PUBLIC_KEY)
    except pyrage.RecipientError:
        # Not quoted, since it may be the private key.
        raise Refused(_("KENSHIN_BACKUP_PUBLIC_KEY is not a public key. One starts with “age1”.")) from None


def private_key(path: Path | None, public: str) -> Identity:
    """The key in that file that belongs to the public one. A file may hold several."""
    if path is None:
        message = _("The backup is encrypted. Name the file with the private key of %(public)s after --key.")
        raise Refused(message % {"public": public})
    try:
        lines = path.read_text("utf-8-sig", errors="replace").splitlines()
        keys = [Identity.from_str(text) for line in lines if (text := line.strip()) and not text.startswith("#")]
    except OSError as error:
        raise Refused(_("Cannot read %(file)s: %(error)s") % {"file": path, "error": error.strerror}) from error
    except pyrage.IdentityError:
        raise Refused(_("%(path)s is not a file with a private key.") % {"path": path}) from None
    for key in keys:
        if str(key.to_public()) == public:
            return key
    message = _("%(path)s is the wrong key. The backup needs the private key of %(public)s.")
    raise Refused(message % {"path": path, "public": public})


class _Output:
    """Keeps a write's error, as on a full disk. pyrage would drop the one from its last write."""

    def __init__(self, file: IO[bytes]) -> None:
        self.file = file
        self.error: OSError | None = None

    def write(self, content: bytes) -> int:
        try:
            return self.file.write(content)
        except OSError as error:
            self.error = error
            raise

    def flush(self) -> None:
        """The file's owner does that."""


def _convert(convert: Callable[..., None], source: IO[bytes], target: IO[bytes], key: Any) -> None:
    output = _Output(target)
    try:
        convert(source, output, [key])
    finally:
        if output.error:
            raise output.error


def encrypt(source: IO[bytes], target: IO[bytes], key: Recipient) -> None:
    _convert(pyrage.encrypt_io, source, target, key)


def decrypt(source: IO[bytes], target: IO[bytes], key: Identity) -> None:
    """Raises ValueError if the file was altered."""
    try:
        _convert(pyrage.decrypt_io, source, target, key)
    except (pyrage.DecryptError, OSError) as error:
        if getattr(error, "errno", None):
            raise  # the disk's fault, and not the file's
        raise ValueError(error) from error
