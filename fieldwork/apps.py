from django.apps import AppConfig
from django.db.models.signals import post_migrate
from django.utils.translation import gettext_lazy as _


class FieldworkConfig(AppConfig):
    name = "fieldwork"
    verbose_name = _("Field work")

    def ready(self) -> None:
        from fieldwork.visits import book_earlier_stops, follow_stop
        from payments.hooks import stop_changed

        stop_changed.connect(follow_stop)
        post_migrate.connect(book_earlier_stops, sender=self)
