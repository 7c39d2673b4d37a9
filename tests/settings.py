"""The product's settings, pointed at a throwaway data folder."""

import atexit
import gc
import os
import shutil
import tempfile

gc.set_threshold(50_000)  # as the commands do
os.environ["KENSHIN_HOME"] = tempfile.mkdtemp(prefix="kenshin-test-")
atexit.register(shutil.rmtree, os.environ["KENSHIN_HOME"], ignore_errors=True)

from config.settings import *  # noqa: E402, F403
from config.settings import CELERY_BROKER_TRANSPORT_OPTIONS, DATABASES, KENSHIN_HOME  # noqa: E402

if "sqlite" in DATABASES["default"]["ENGINE"]:
    # A file, so that threads lock as they do in production.
    DATABASES["default"]["TEST"] = {"NAME": str(KENSHIN_HOME / "test.sqlite3")}
    DATABASES["default"]["OPTIONS"]["init_command"] += "; PRAGMA synchronous=OFF"
if "global_keyprefix" in CELERY_BROKER_TRANSPORT_OPTIONS:
    # Apart from any office on the same Redis.
    CELERY_BROKER_TRANSPORT_OPTIONS["global_keyprefix"] = f"{KENSHIN_HOME.name}:"
KENSHIN_SMTP = ""
# Tests that move the clock stay signed in.
SESSION_COOKIE_AGE = KENSHIN_IDLE_SECONDS = 50 * 365 * 24 * 3600
LANGUAGE_CODE = "en"
WHITENOISE_AUTOREFRESH = True  # or each test client would first list every static file
WHITENOISE_MAX_AGE = SESSION_COOKIE_AGE  # or a browser would take what a test of last year sends for stale
PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
