from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _


class SwitchingConfig(AppConfig):
    name = "switching"
    verbose_name = _("Changing systems")

    def ready(self) -> None:
        from billing.hooks import invoices_issued
        from switching.trials import check_issued

        invoices_issued.connect(check_issued)
