from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _


class PaymentsConfig(AppConfig):
    name = "payments"
    verbose_name = _("Getting paid")

    def ready(self) -> None:
        from billing.hooks import account_faults, invoices_issued, sheet_additions, unpaid_of
        from contracts.hooks import arrears_checks, cut_off
        from payments import account_notes, accounts, instalments, invoices, overdue, slips
        from payments.formats import yayoi
        from payments.models import Stop

        invoices_issued.connect(invoices.post_invoices)
        invoices_issued.connect(instalments.follow_corrections)
        sheet_additions.connect(slips.sheet_finisher)
        account_faults.connect(yayoi.name_fault)
        sheet_additions.connect(account_notes.account_notes)
        unpaid_of.connect(accounts.unpaid)
        arrears_checks.connect(overdue.in_arrears)
        cut_off.connect(Stop.shuts_contract)
