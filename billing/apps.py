from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _


class BillingConfig(AppConfig):
    name = "billing"
    verbose_name = _("Billing")

    def ready(self) -> None:
        from billing.charges.owed import owed_at
        from billing.documents.pdf import fonts
        from contracts.concessions.losses import OWED_AT_SITE
        from office.printable import UNPRINTABLE

        OWED_AT_SITE.append(owed_at)
        UNPRINTABLE.append(fonts.unprintable)
