from django.apps import AppConfig


class ProjectConfig(AppConfig):
    name = "config"

    def ready(self) -> None:
        # Here rather than in the package's __init__, so that `calc` starts without Celery.
        import config.celery  # noqa: F401
