"""The Celery application. Each app's `tasks` module is found when a worker starts."""

import os

from celery import Celery
from kombu.transport import TRANSPORT_ALIASES

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "config.settings")
TRANSPORT_ALIASES["filesystem"] = "config.embedded_broker:Transport"

app = Celery("kenshin")
app.config_from_object("django.conf:settings", namespace="CELERY")
app.autodiscover_tasks()
# Being current holds for this thread only; other threads fall back on the default.
app.set_default()
