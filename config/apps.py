from typing import Any

from django.apps import AppConfig
from django.contrib import admin
from django.contrib.admin.apps import SimpleAdminConfig
from django.contrib.admin.checks import check_admin_app, check_dependencies
from django.core import checks


class ProjectConfig(AppConfig):
    name = "config"
    default = True

    def ready(self) -> None:
        # Here rather than in the package's __init__, so that `calc` starts without Celery.
        import config.celery  # noqa: F401


class LazyAdminConfig(SimpleAdminConfig):
    """The apps' admin modules load with the URLs, so that commands and workers go without them."""

    default = False

    def ready(self) -> None:
        checks.register(check_dependencies, checks.Tags.admin)
        checks.register(_check_whole_admin, checks.Tags.admin)


def _check_whole_admin(app_configs: Any, **kwargs: Any) -> Any:
    admin.autodiscover()
    return check_admin_app(app_configs, **kwargs)
