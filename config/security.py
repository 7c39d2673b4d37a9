"""The settings about signing in, uploads and HTTPS."""

from datetime import timedelta

import environ
from django.conf import global_settings
from django.core.exceptions import ImproperlyConfigured

_env = environ.Env()


def _positive(name: str, default: int) -> int:
    text = _env.str(name, "") or str(default)
    if not (text.isdecimal() and 0 < int(text) < 100_000):
        raise ImproperlyConfigured(f"{name} must be a whole number from 1 to 99999, not “{text}”.")
    return int(text)


def _switch(name: str) -> bool:
    """Reads a boolean environment variable. A mistyped value is an error, rather than silently off."""
    text = _env.str(name, "").lower()
    if text not in ("", "0", "false", "no", "off", "1", "true", "yes", "on"):
        raise ImproperlyConfigured(f"{name} must be 1 or 0, not “{text}”.")
    return text in ("1", "true", "yes", "on")


LOGIN_URL = "admin:login"
LOGIN_REDIRECT_URL = "admin:index"
LOGOUT_REDIRECT_URL = "admin:index"
AUTHENTICATION_BACKENDS = ["axes.backends.AxesStandaloneBackend", "django.contrib.auth.backends.ModelBackend"]
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": f"django.contrib.auth.password_validation.{name}Validator"}
    for name in ("UserAttributeSimilarity", "MinimumLength", "CommonPassword", "NumericPassword")
]

AXES_FAILURE_LIMIT = 5
AXES_COOLOFF_TIME = timedelta(minutes=30)
# Lock out by user name only: a whole office shares one IP address, and an attacker can change theirs.
AXES_LOCKOUT_PARAMETERS = ["username"]
AXES_LOCKOUT_CALLABLE = "signin.views.locked_out"
AXES_RESET_ON_SUCCESS = True
AXES_RESET_COOL_OFF_ON_FAILURE_DURING_LOCKOUT = False
AXES_DISABLE_ACCESS_LOG = True  # the audit trail records sign-ins
AXES_ENABLE_ADMIN = False
OTP_TOTP_ISSUER = "Kenshin"

SESSION_COOKIE_AGE = _positive("KENSHIN_SESSION_HOURS", 12) * 3600
KENSHIN_IDLE_SECONDS = _positive("KENSHIN_IDLE_MINUTES", 60) * 60
SESSION_EXPIRE_AT_BROWSER_CLOSE = True

FILE_UPLOAD_HANDLERS = ["operations.uploads.CappedUpload", *global_settings.FILE_UPLOAD_HANDLERS]
DATA_UPLOAD_MAX_NUMBER_FILES = 1

ALLOWED_HOSTS = _env.list("KENSHIN_HOSTS", default=["localhost", "127.0.0.1", "[::1]"])
CSRF_TRUSTED_ORIGINS = _env.list("KENSHIN_ORIGINS", default=[])
SECURE_SSL_REDIRECT = SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = LANGUAGE_COOKIE_SECURE = _switch("KENSHIN_HTTPS")
SECURE_REDIRECT_EXEMPT = [r"^health/$"]
if SECURE_SSL_REDIRECT:
    SECURE_PROXY_SSL_HEADER = ("HTTP_X_FORWARDED_PROTO", "https")
    SECURE_HSTS_SECONDS = 365 * 24 * 3600
    SECURE_HSTS_INCLUDE_SUBDOMAINS = True

SILENCED_SYSTEM_CHECKS = [
    "axes.W006",  # asks for lockout by address too
    "security.W021",  # HSTS preloading affects a company's whole domain, so it is left to them
]
