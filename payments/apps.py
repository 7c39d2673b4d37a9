from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _


class PaymentsConfig(AppConfig):
    name = "payments"
    verbose_name = _("Payments")

    def ready(self) -> None:
        from billing.hooks import invoices_issued, sheet_additions
        from contracts.hooks import arrears_checks
        from payments import account_notes, invoices, overdue, slips

        invoices_issued.connect(invoices.post_invoices)
        sheet_additions.connect(slips.sheet_finisher)
        sheet_additions.connect(account_notes.account_notes)
        arrears_checks.connect(overdue.in_arrears)
