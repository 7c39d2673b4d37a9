"""A session ends when it is left idle, and in any case some hours after signing in.

The last activity is kept in a signed cookie. Keeping it in the session would make every page a write, and on SQLite
a write waits for any import that is under way.
"""

import time

from django.conf import settings
from django.http import HttpRequest, HttpResponseBase

STARTED, COOKIE = "signed_in_at", "last_seen"


def start(request: HttpRequest) -> None:
    request.session[STARTED] = int(time.time())


def is_over(request: HttpRequest) -> bool:
    now, started = time.time(), request.session.get(STARTED, 0)
    seen = int(request.get_signed_cookie(COOKIE, default="0", salt=request.session.session_key or "") or 0)
    return now - started > settings.SESSION_COOKIE_AGE or now - max(started, seen) > settings.KENSHIN_IDLE_SECONDS


def note_activity(request: HttpRequest, response: HttpResponseBase) -> None:
    if key := request.session.session_key:
        secure = settings.SESSION_COOKIE_SECURE
        response.set_signed_cookie(COOKIE, str(int(time.time())), key, secure=secure, httponly=True, samesite="Lax")
