from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _


class PaymentsConfig(AppConfig):
    name = "payments"
    verbose_name = _("Payments")

    def ready(self) -> None:
        from billing.hooks import invoices_issued, sheet_additions
        from contracts.hooks import arrears_checks
        from payments import instalments, invoices, overdue, slips

        invoices_issued.connect(invoices.post_invoices)
        invoices_issued.connect(instalments.follow_corrections)
        sheet_additions.connect(slips.sheet_finisher)
        arrears_checks.connect(overdue.in_arrears)
