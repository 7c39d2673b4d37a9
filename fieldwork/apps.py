from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _


class FieldworkConfig(AppConfig):
    name = "fieldwork"
    verbose_name = _("Field work")

    def ready(self) -> None:
        from fieldwork.visits import follow_stop
        from payments.hooks import stop_changed

        stop_changed.connect(follow_stop)
