"""The data folder: database, PDFs, the embedded broker and the secret key."""

import json
import os
import secrets
import tempfile
from pathlib import Path
from typing import Any

SOURCE_ROOT = Path(__file__).resolve().parent.parent
IS_CHECKOUT = (SOURCE_ROOT / "manage.py").exists()
# A wheel ships the templates inside a package, to avoid installing a top-level `templates` folder.
TEMPLATE_ROOT = SOURCE_ROOT / ("templates" if IS_CHECKOUT else "config/templates")
S3_TIMEOUT = 5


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
        backend, options = str(setting["BACKEND"]), dict(setting.get("OPTIONS", {}))
    except (ValueError, LookupError, TypeError):
        from django.core.exceptions import ImproperlyConfigured

        raise ImproperlyConfigured('KENSHIN_STORAGE must be an absolute path, or JSON with a "BACKEND".') from None
    if backend.startswith("storages.backends.s3"):
        options["client_config"] = _s3_client_config(options)
    return {"BACKEND": backend, "OPTIONS": options}


def _s3_client_config(options: dict[str, Any]) -> Any:
    """Builds botocore's Config, which JSON cannot express. Its default is five attempts of a minute each."""
    from botocore.config import Config

    ours = {
        "connect_timeout": S3_TIMEOUT,
        "read_timeout": S3_TIMEOUT,
        "retries": {"mode": "standard", "total_max_attempts": 2},
        # django-storages ignores these three once it is given a configuration.
        "s3": {"addressing_style": options.get("addressing_style")},
        "signature_version": options.get("signature_version"),
        "proxies": options.get("proxies"),
    }
    return Config(**ours | options.get("client_config", {}))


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
