"""The data folder: database, PDFs, the embedded broker and the secret key."""

import json
import os
import secrets
import tempfile
from pathlib import Path
from typing import Any

SOURCE_ROOT = Path(__file__).resolve().parent.parent
IS_CHECKOUT = (SOURCE_ROOT / "manage.py").exists()


def default_home(name: str) -> Path:
    return (SOURCE_ROOT / "var" if IS_CHECKOUT else Path.home() / ".local" / "share" / "kenshin") / name


def open_home() -> Path:
    home = Path(os.environ.get("KENSHIN_HOME") or default_home("office")).expanduser().resolve()
    home.mkdir(mode=0o700, parents=True, exist_ok=True)
    return home


def storage_setting(home: Path) -> dict[str, Any]:
    """Where PDFs go: a folder, or any Django storage, given as the JSON of its entry in STORAGES."""
    text = os.environ.get("KENSHIN_STORAGE", "").strip() or str(home / "files")
    if text.startswith("/"):
        return {"BACKEND": "django.core.files.storage.FileSystemStorage", "OPTIONS": {"location": Path(text)}}
    try:
        setting = json.loads(text)
        return {"BACKEND": setting["BACKEND"], "OPTIONS": setting.get("OPTIONS", {})}
    except (ValueError, LookupError, TypeError):
        from django.core.exceptions import ImproperlyConfigured

        raise ImproperlyConfigured('KENSHIN_STORAGE must be an absolute path, or JSON with a "BACKEND".') from None


def secret_key(home: Path) -> str:
    path = home / "secret-key"
    if not path.exists():
        # Linked into place, so that processes starting together all read one complete key.
        with tempfile.NamedTemporaryFile("w", dir=home) as draft:
            draft.write(secrets.token_urlsafe(50))
            draft.flush()
            try:
                os.link(draft.name, path)
            except FileExistsError:
                return path.read_text()
    return path.read_text()
