"""The Celery application. Each app's `tasks` module is found when a worker starts."""

import os

from celery import Celery

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "config.settings")

app = Celery("kenshin")
app.config_from_object("django.conf:settings", namespace="CELERY")
app.autodiscover_tasks()
# Being current holds for this thread only; other threads fall back on the default.
app.set_default()
