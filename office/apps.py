from django.apps import AppConfig
from django.core import checks
from django.db.models.signals import post_migrate, pre_migrate
from django.utils.translation import gettext_lazy as _


class OfficeConfig(AppConfig):
    name = "office"
    verbose_name = _("Office")

    def ready(self) -> None:
        from office.db import guards
        from office.hook_class import check_required_hooks

        checks.register(check_required_hooks)
        pre_migrate.connect(guards.remove_before_migration, sender=self)
        post_migrate.connect(guards.restore_after_migration, sender=self)
