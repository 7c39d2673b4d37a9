"""Settings come from the environment; docs/operations.md lists the variables."""

import hashlib
from typing import Any

import environ
from celery.schedules import crontab
from django.urls import reverse_lazy
from django.utils.translation import gettext_lazy as _

from api.settings import REST_FRAMEWORK, SPECTACULAR_SETTINGS  # noqa: F401
from config.security import *  # noqa: F403
from frontdesk.navigation import UNFOLD as _ADMIN_THEME
from operations.home import SOURCE_ROOT, TEMPLATE_ROOT, open_home, secret_key, storage_setting

env = environ.Env()

KENSHIN_HOME = open_home()
SECRET_KEY = env.str("KENSHIN_SECRET_KEY", "") or secret_key(KENSHIN_HOME)
DEBUG = env.bool("KENSHIN_DEBUG", False)

INSTALLED_APPS = [
    "config",
    "operations",
    "frontdesk",
    "api",
    "switching",
    "fieldwork",
    "payments",
    "billing",
    "contracts",
    "tariffs",
    "signin",
    "office",
    "unfold",
    "config.apps.LazyAdminConfig",
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.sessions",
    "django.contrib.messages",
    "django.contrib.staticfiles",
    "simple_history",
    "axes",
    "django_otp",
    "django_otp.plugins.otp_totp",
    "rest_framework",
    "django_filters",
    "drf_spectacular",
    "drf_spectacular_sidecar",
]
MIDDLEWARE = [
    "django.middleware.security.SecurityMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "operations.middleware.request_log",
    "operations.middleware.content_policy",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.locale.LocaleMiddleware",
    "operations.middleware.no_nul",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "signin.middleware.SigninMiddleware",
    "simple_history.middleware.HistoryRequestMiddleware",
    "axes.middleware.AxesMiddleware",
]
ROOT_URLCONF = "config.urls"
TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "DIRS": [KENSHIN_HOME / "templates", TEMPLATE_ROOT],
        "APP_DIRS": True,
        "OPTIONS": {
            "context_processors": [
                "django.template.context_processors.request",
                "django.template.context_processors.i18n",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
            ]
        },
    }
]

DATABASES: dict[str, dict[str, Any]] = {
    "default": env.db_url_config(env.str("DATABASE_URL"))
    if env.str("DATABASE_URL", "")
    else {"ENGINE": "django.db.backends.sqlite3", "NAME": str(KENSHIN_HOME / "kenshin.sqlite3")}
}
if DATABASES["default"].get("ENGINE") == "django.db.backends.sqlite3":
    # SQLite has no row locks: taking the write lock at BEGIN does their job.
    DATABASES["default"]["OPTIONS"] = {
        "transaction_mode": "IMMEDIATE",
        "timeout": 60,
        "init_command": "PRAGMA journal_mode=WAL; PRAGMA synchronous=FULL; PRAGMA recursive_triggers=ON",
    }
elif DATABASES["default"].get("ENGINE") == "django.db.backends.postgresql":
    DATABASES["default"]["ENGINE"] = "office.db.postgresql"
    DATABASES["default"].setdefault("OPTIONS", {}).setdefault("connect_timeout", 10)
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"

STORAGES = {
    "default": storage_setting(KENSHIN_HOME),
    "staticfiles": {"BACKEND": "django.contrib.staticfiles.storage.StaticFilesStorage"},
}
KENSHIN_BACKUP_FOLDER = env.str("KENSHIN_BACKUP_FOLDER", "")
KENSHIN_BACKUP_PUBLIC_KEY = env.str("KENSHIN_BACKUP_PUBLIC_KEY", "").strip()
KENSHIN_PDF_LAYOUT_CACHE = env.bool("KENSHIN_PDF_LAYOUT_CACHE", True)
STATIC_URL = "/static/"
WHITENOISE_USE_FINDERS = True

LANGUAGE_CODE = "ja"
LANGUAGES = [("ja", "日本語"), ("en", "English")]
LOCALE_PATHS = [SOURCE_ROOT / "config" / "locale"]
FORMAT_MODULE_PATH = "config.formats"
TIME_ZONE = "Asia/Tokyo"

_account_menu = [
    {"title": _("Change password"), "link": reverse_lazy("admin:password_change")},
    {"title": _("Two-step sign-in"), "link": reverse_lazy("signin:enrol")},
]
UNFOLD = {"ACCOUNT": {"navigation": lambda request: _account_menu}, **_ADMIN_THEME}
DATA_UPLOAD_MAX_NUMBER_FIELDS = 10_000  # a tariff's tables are one form

KENSHIN_SMTP = env.str("EMAIL_URL", "")
if KENSHIN_SMTP:
    globals().update(env.email_url_config(KENSHIN_SMTP))
EMAIL_TIMEOUT = 60
KENSHIN_MAIL_WORKER = env.bool("KENSHIN_MAIL_WORKER", False)
DEFAULT_FROM_EMAIL = env.str("KENSHIN_MAIL_FROM", "")

CELERY_BROKER_TRANSPORT_OPTIONS: dict[str, Any]
if env.str("REDIS_URL", ""):
    CELERY_BROKER_URL = env.str("REDIS_URL")
    # Installations that share a Redis must not take each other's tasks.
    _installation = hashlib.sha256(str(DATABASES["default"].get("NAME")).encode()).hexdigest()[:8]
    CELERY_BROKER_TRANSPORT_OPTIONS = {
        "global_keyprefix": f"kenshin-{_installation}:",
        "socket_connect_timeout": 3,
        "socket_timeout": 3,
        "max_retries": 0,  # for a sender; a worker keeps trying
    }
else:
    _queue = KENSHIN_HOME / "broker" / "queue"
    _queue.mkdir(parents=True, exist_ok=True)
    CELERY_BROKER_URL = "filesystem://"
    CELERY_BROKER_TRANSPORT_OPTIONS = {
        "data_folder_in": str(_queue),
        "data_folder_out": str(_queue),
        "control_folder": str(_queue.parent / "control"),
        "polling_interval": 0.2,
    }
    CELERY_WORKER_ENABLE_REMOTE_CONTROL = False
CELERY_TIMEZONE = TIME_ZONE
CELERY_TASK_IGNORE_RESULT = True
CELERY_TASK_PUBLISH_RETRY = False  # the sweep sends again whatever was not sent
CELERY_BROKER_CONNECTION_RETRY_ON_STARTUP = True
CELERY_WORKER_MAX_MEMORY_PER_CHILD = 280_000  # KiB; WeasyPrint's memory grows over a long run
CELERY_TASK_ROUTES = {
    "billing.tasks.render_invoices": {"queue": "pdf"},
    "billing.tasks.render_notices": {"queue": "pdf"},
    "config.tasks.ping_pdf_worker": {"queue": "pdf"},
    "billing.tasks.mail_invoices": {"queue": "mail"},
    "config.tasks.ping_mail_worker": {"queue": "mail"},
}
CELERY_BEAT_SCHEDULE_FILENAME = str(KENSHIN_HOME / "schedule")
CELERY_BEAT_SCHEDULE = {
    "back-up": {"task": "operations.tasks.back_up", "schedule": crontab(minute=0), "options": {"expires": 3600}},
    "renew-contracts": {"task": "contracts.tasks.renew_contracts", "schedule": crontab(hour=4, minute=30)},
    "draft-billable": {"task": "billing.tasks.draft_billable", "schedule": crontab(hour=5, minute=0)},
    "settle-due": {"task": "billing.tasks.settle_due", "schedule": crontab(hour=6, minute=0)},
    "assess-contracts": {"task": "billing.tasks.assess_contracts", "schedule": crontab(hour=6, minute=30)},
    "find-unbilled-gas": {"task": "config.tasks.find_unbilled_gas", "schedule": crontab(minute=45)},
    "draft-letters": {"task": "payments.tasks.draft_letters", "schedule": crontab(hour=7, minute=0)},
    "forget-sessions": {"task": "config.tasks.forget_sessions", "schedule": crontab(hour=4, minute=0)},
    "sweep": {"task": "billing.tasks.sweep", "schedule": 120, "options": {"expires": 120}},
    "sweep-notices": {"task": "billing.tasks.sweep_notices", "schedule": 300, "options": {"expires": 300}},
    "sweep-uploads": {"task": "office.tasks.sweep_uploads", "schedule": 120, "options": {"expires": 120}},
    "sweep-debits": {"task": "payments.tasks.sweep_debit_requests", "schedule": 120, "options": {"expires": 120}},
    "sweep-switching": {"task": "switching.tasks.sweep", "schedule": 600, "options": {"expires": 600}},
    "count-for-dashboard": {"task": "config.tasks.count_for_dashboard", "schedule": 120, "options": {"expires": 120}},
    "refresh-statistics": {"task": "office.tasks.refresh_statistics", "schedule": 60, "options": {"expires": 60}},
    "ping-worker": {"task": "config.tasks.ping_worker", "schedule": 60, "options": {"expires": 60}},
    "ping-pdf-worker": {"task": "config.tasks.ping_pdf_worker", "schedule": 60, "options": {"expires": 60}},
    "ping-mail-worker": {"task": "config.tasks.ping_mail_worker", "schedule": 60, "options": {"expires": 60}},
}

_activity_log = {"level": "INFO" if env.bool("KENSHIN_LOG_ACTIVITY", False) else "WARNING"}
LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {
        "private": {
            "class": "operations.logs.PrivateFormatter",
            "format": "%(asctime)s %(levelname)s %(name)s %(message)s",
        }
    },
    "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": "private"}},
    "root": {"handlers": ["stderr"], "level": "WARNING"},
    "loggers": {
        "kenshin.requests": _activity_log,
        "celery.app.trace": _activity_log,
        "axes": {"level": "ERROR"},  # it quotes what was typed as the user name
    },
}
