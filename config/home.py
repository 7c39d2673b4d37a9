"""The data folder: database, PDFs, the embedded broker and the secret key."""

import os
import secrets
import tempfile
from pathlib import Path

SOURCE_ROOT = Path(__file__).resolve().parent.parent
IS_CHECKOUT = (SOURCE_ROOT / "manage.py").exists()


def default_home(name: str) -> Path:
    return (SOURCE_ROOT / "var" if IS_CHECKOUT else Path.home() / ".local" / "share" / "kenshin") / name


def open_home() -> Path:
    home = Path(os.environ.get("KENSHIN_HOME") or default_home("office")).expanduser().resolve()
    home.mkdir(mode=0o700, parents=True, exist_ok=True)
    return home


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
