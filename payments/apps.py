from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _


class PaymentsConfig(AppConfig):
    name = "payments"
    verbose_name = _("Payments")

    def ready(self) -> None:
        from billing.documents.content.invoice import FINISHERS
        from billing.invoices.issuing import AFTER_ISSUE
        from contracts.eligibility import ARREARS_TESTS
        from payments import invoices, overdue, slips

        AFTER_ISSUE.append(invoices.post_invoices)
        FINISHERS.append(slips.sheet_finisher)
        ARREARS_TESTS.append(overdue.in_arrears)
