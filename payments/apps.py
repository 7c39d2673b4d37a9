from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _


class PaymentsConfig(AppConfig):
    name = "payments"
    verbose_name = _("Payments")

    def ready(self) -> None:
        from billing.hooks import invoices_issued, sheet_additions, unpaid_of
        from contracts.hooks import arrears_checks
        from payments import accounts, invoices, overdue, slips

        invoices_issued.connect(invoices.post_invoices)
        sheet_additions.connect(slips.sheet_finisher)
        unpaid_of.connect(accounts.unpaid)
        arrears_checks.connect(overdue.in_arrears)
