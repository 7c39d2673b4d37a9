"""The pages of the first day. Each leads to the next."""

from collections.abc import Iterator
from typing import Any

from django.http import HttpResponse
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from frontdesk.first_day import actions
from frontdesk.first_day.forms import CompanyForm, GeneralTariffForm, HouseholdForm
from frontdesk.first_day.steps import next_url
from office.admin.blocks import Block, Button, Notice, admin_url
from office.admin.pages import FormPage
from office.errors import Refused
from office.hooks import admin_pages
from office.models import OfficeSettings
from switching.models import Comparison
from switching.trials import PERMISSION as RUN_TRIAL
from tariffs.admin.version_pages import PublishPage
from tariffs.models import Adjustment, FuelPrice, Supplier, Tariff, TariffVersion
from tariffs.pricebook import PriceBook


@admin_pages(Supplier).connect
class CompanyPage(FormPage):
    slug, title, permissions = "company", gettext_lazy("Name your company"), ("tariffs.add_supplier",)
    of_record, primary, submit = False, True, gettext_lazy("Save and go on")

    def make_form(self, **kwargs: Any) -> CompanyForm:
        may = self.user.has_perm("office.change_officesettings") and OfficeSettings.load().second_person
        return CompanyForm(may_work_alone=may, **kwargs)

    def perform(self, form: CompanyForm) -> HttpResponse:
        details = dict(form.cleaned_data)
        alone = details.pop("alone", False)
        supplier = actions.name_company(details, alone=alone, actor=self.user)
        following = admin_url(supplier, GeneralTariffPage.slug) if GeneralTariffPage.offered(supplier) else ""
        return self.done(_("%(supplier)s is saved.") % {"supplier": supplier}, following)


@admin_pages(Supplier).connect
class GeneralTariffPage(FormPage):
    slug, title, permissions = "general_tariff", gettext_lazy("Enter the general tariff"), ("tariffs.add_tariff",)
    form_class, template_name, submit = GeneralTariffForm, "desk/general_tariff.html", CompanyPage.submit

    @classmethod
    def offered(cls, record: Supplier) -> bool:
        return not TariffVersion.objects.filter(tariff__supplier=record, tariff__is_general=True).exists()

    def blocks(self) -> Iterator[Block]:
        lines = [
            _("Copy its rate tables from your retail terms (小売約款)."),
            _("This makes a draft. Add districts, seasons, discounts or a formula by editing it before you publish."),
        ]
        yield Notice(self.record, lines)

    def perform(self, form: GeneralTariffForm) -> HttpResponse:
        since = form.cleaned_data["since"]
        draft = actions.draft_general_tariff(self.record, since, form.definition(), actor=self.user)
        page = PublishFirstPage.slug if PublishFirstPage.allows(self.user) else ""
        return self.done(_("The draft is saved."), admin_url(draft, page))


@admin_pages(TariffVersion).connect
class PublishFirstPage(PublishPage):
    slug, has_button = "publish_first", False

    def done(self, message: Any, url: str = "") -> HttpResponse:
        return super().done(message, next_url(self.user))


@admin_pages(Tariff).connect
class FirstBillPage(FormPage):
    slug, title, permissions = "first_bill", gettext_lazy("Enter a first household"), ("contracts.add_contract",)
    has_button, submit = False, gettext_lazy("Draft the bill")

    def blocks(self) -> Iterator[Block]:
        lines = [
            _("For a household that has gas already. Its customer, supply point and contract are numbered for you."),
            _("This is real data, and the bill is issued only when it is approved."),
        ]
        buttons = []
        if not self.record.supplier.trial_since and self.user.has_perm(RUN_TRIAL):
            lines.append(_("To run beside another system first, start a trial now. After a real invoice, you cannot."))
            buttons.append(Button(_("Changing systems"), admin_url(Comparison, "overview")))
        yield Notice(self.record, lines, buttons=buttons)

    def make_form(self, **kwargs: Any) -> HouseholdForm:
        if not (definition := PriceBook().nearest_definition(self.record.pk, timezone.localdate())):
            raise Refused(_("%(tariff)s has no published version.") % {"tariff": self.record})
        has_prices = Adjustment.objects.filter(supplier=self.record.supplier_id).exists() or bool(
            definition.fuel and FuelPrice.objects.exists()
        )
        return HouseholdForm(definition, has_prices=has_prices, **kwargs)

    def perform(self, form: HouseholdForm) -> HttpResponse:
        charge = actions.draft_first_bill(self.record, form.household(), actor=self.user, today=timezone.localdate())
        return self.done(_("It is drafted, and waits for approval."), admin_url(charge))
