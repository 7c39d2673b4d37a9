from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _


class BillingConfig(AppConfig):
    name = "billing"
    verbose_name = _("Billing")

    def ready(self) -> None:
        from billing.charges import holds
        from billing.charges.compensation.risks import reassess_after_commit
        from billing.charges.gas.billed import last_billed_days
        from billing.charges.owed import owed_at
        from billing.charges.waiting import redraft_after_regrouping
        from billing.documents.pdf import fonts
        from billing.notices import due
        from contracts.hooks import (
            billed_until,
            billing_changed,
            contract_activated,
            contracts_changed,
            contracts_renewed,
            owed_at_site,
            readings_changed,
            terms_changed,
        )
        from office.hooks import unprintable_characters
        from tariffs.hooks import version_published

        billed_until.connect(last_billed_days)
        contracts_changed.connect(reassess_after_commit)
        billing_changed.connect(redraft_after_regrouping)
        contract_activated.connect(due.note_start)
        contracts_renewed.connect(due.note_renewals)
        terms_changed.connect(due.note_change)
        version_published.connect(due.note_publication)
        readings_changed.connect(holds.redraft_after_commit)
        owed_at_site.connect(owed_at)
        unprintable_characters.connect(fonts.unprintable)
