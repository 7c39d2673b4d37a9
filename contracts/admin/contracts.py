"""Contracts and their years."""

from collections.abc import Iterable
from typing import Any

from django.contrib import admin, messages
from django.db.models import QuerySet
from django.http import HttpRequest
from django.utils import timezone
from django.utils.translation import gettext, gettext_lazy
from django.utils.translation import gettext as _

from contracts import groups, searching
from contracts.admin import contract_pages, mandates
from contracts.admin.base import SearchAdmin, SiteAdmin, StatusFilter
from contracts.admin.contract_blocks import contract_blocks, status
from contracts.admin.contract_forms import ApplicationForm, label_of
from contracts.admin.contract_options import OptionsPage
from contracts.admin.contract_reports import LoadPage, RenewalsPage
from contracts.admin.payment_method import PaymentMethodPage
from contracts.admin.tariff_choices import TariffField, TariffFilter, TariffSelect
from contracts.imports.contract_list import ContractResource
from contracts.models import Contract, ContractYear
from contracts.models.contracts import MONTH_FIELDS, QUANTITY_FIELDS
from contracts.records import save_contract
from contracts.supply import with_supply
from office.admin.base import RecordAdmin
from office.admin.blocks import Block, Facts, link
from office.admin.columns import month_column
from office.admin.history import HistoryAdmin
from office.admin.importing import import_pages
from office.fields import concealed, masked

PARTIES = (None, {"fields": ("number", "customer", "supply_point", "tariff", "district", "use")})
DATES = (gettext_lazy("Term"), {"fields": ("applied_on", "accepted_on", "start_date", "move_in", "renews")})
RENEWAL = (gettext_lazy("Term"), {"fields": ("renews", "applied_on", "accepted_on")})
USE = (None, {"fields": ("use",)})
FACTS = (
    gettext_lazy("What the conditions ask about"),
    {
        "classes": ("k-conditions",),
        "fields": ("equipment", "consents_to_curtailment", "rated_input_kw", "rated_output_kw"),
    },
)
QUANTITIES = (
    gettext_lazy("Contract quantities (m³)"),
    {
        "classes": ("k-quantities",),
        "description": gettext_lazy("Fill in those that the contract states. A household's contract has none."),
        "fields": ("first_month", *QUANTITY_FIELDS),
    },
)
MONTHS = (
    gettext_lazy("Monthly contract volumes (m³)"),
    {"classes": ("k-quantities", "k-months"), "fields": tuple(MONTH_FIELDS[first : first + 4] for first in (0, 4, 8))},
)
PAYMENT = (
    gettext_lazy("Invoices and payment"),
    {"fields": ("delivery", "payment_method", *Contract.DEBIT_FIELDS, "mandate_no")},
)
EDITED_PAYMENT = (PAYMENT[0], {"fields": (*PAYMENT[1]["fields"], *mandates.YUCHO_FIELDS)})
MASKED_PAYMENT = (PAYMENT[0], {"fields": ("delivery", "payment_method", "account")})


@admin.register(Contract)
class ContractAdmin(SiteAdmin, HistoryAdmin):
    list_display = ("number", "holder", "tariff", "standing", "start_date", "end_date")
    list_display_links = ("number", "holder")
    list_select_related = ("customer", "tariff")
    list_filter = (StatusFilter, ("tariff", TariffFilter), "payment_method", mandates.MandateFilter)
    form = mandates.AccountForm
    found_by = ("pk", searching.contracts)
    autocomplete_fields = ("customer", "supply_point")
    readonly_fields = ("account",)
    stays_after_saving = True
    pages = (
        contract_pages.ActivatePage,
        contract_pages.ChangePage,
        contract_pages.SucceedPage,
        contract_pages.BackdatePage,
        contract_pages.UndoEndingPage,
        PaymentMethodPage,
        mandates.ActivateMandatePage,
        mandates.EndMandatePage,
        mandates.BanksPage,
        OptionsPage,
        LoadPage,
        RenewalsPage,
        *import_pages(ContractResource),
    )

    def get_queryset(self, request: HttpRequest) -> QuerySet[Contract]:
        return with_supply(super().get_queryset(request), timezone.localdate())

    @admin.display(description=gettext_lazy("customer"), ordering="customer__kana")
    def holder(self, contract: Contract) -> str:
        return contract.customer.name

    @admin.display(description=gettext_lazy("state"))
    def standing(self, contract: Contract) -> str:
        return status(contract)

    @admin.display(description=gettext_lazy("Bank account"))
    def account(self, contract: Contract) -> str:
        return f"{contract.bank_code} {contract.branch_code} {masked(contract.account_no)}"

    def blocks(self, request: HttpRequest, record: Contract) -> Iterable[Block]:
        return [*contract_blocks(request, record), *mandates.mandate_blocks(record)]

    def add_label(self) -> str:
        return str(_("New application"))

    def _edits_application(self, request: HttpRequest, contract: Contract | None) -> bool:
        return not contract or (contract.state == Contract.State.APPLIED and self.has_change_permission(request))

    def get_fieldsets(self, request: HttpRequest, obj: Any = None) -> list[Any]:
        whole = EDITED_PAYMENT if not obj or self.has_change_permission(request) else PAYMENT
        payment: Any = whole if request.user.has_perm("contracts.view_bank_account") else MASKED_PAYMENT
        if (obj and obj.payment_method == Contract.PaymentMethod.CARD) or Contract.objects.with_card_ref().exists():
            payment = (payment[0], {"fields": (*payment[1]["fields"], "card_ref")})
        if self._edits_application(request, obj):
            return [PARTIES, DATES, FACTS, QUANTITIES, MONTHS, payment]
        if groups.follows_payer(obj):
            where = link(obj.billing_group.payer, groups.where_to_change(obj.billing_group))
            payment = (PAYMENT[0], {**MASKED_PAYMENT[1], "description": where})
        return [RENEWAL, payment, FACTS, USE]

    def get_readonly_fields(self, request: HttpRequest, obj: Any = None) -> tuple[str, ...]:
        return (*super().get_readonly_fields(request, obj), *(groups.WAY if obj and groups.follows_payer(obj) else ()))

    def formfield_for_foreignkey(self, db_field: Any, request: HttpRequest, **kwargs: Any) -> Any:
        if db_field.name == "tariff":
            kwargs |= {"form_class": TariffField, "widget": TariffSelect}
        return super().formfield_for_foreignkey(db_field, request, **kwargs)

    def kept_value(self, state: Any, field: Any) -> Any:
        """A history needs to show only that the account changed, so it is masked for everyone."""
        return concealed(field.name, super().kept_value(state, field))

    def get_form(self, request: HttpRequest, obj: Any = None, change: bool = False, **kwargs: Any) -> Any:
        if self._edits_application(request, obj):
            kwargs["form"] = ApplicationForm
        return super().get_form(request, obj, change, **kwargs)

    def save_model(self, request: Any, obj: Contract, form: Any, change: bool) -> None:
        if isinstance(form, ApplicationForm):
            terms = {"figures": form.figures(), "first_month": form.cleaned_data["first_month"]}
            save_contract(obj, **terms, apply_for_mandate=True, actor=request.user)
        elif form.has_changed():
            save_contract(obj, apply_for_mandate=True, actor=request.user)
            if obj.pays_by != obj.payment_method:
                text = gettext("The mandate is applied for. Until it is active, bills go with a slip, at no fee.")
                messages.info(request, text)

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return super().has_delete_permission(request, obj) and (not obj or obj.state == Contract.State.APPLIED)

    def get_deleted_objects(self, objs: Any, request: HttpRequest) -> Any:
        # A year is never deleted by itself, only together with its application.
        listed, counts, lacking, protected = super().get_deleted_objects(objs, request)
        return listed, counts, lacking - {ContractYear._meta.verbose_name}, protected


@admin.register(ContractYear)
class ContractYearAdmin(SearchAdmin, RecordAdmin):
    list_display = ("contract", month_column(ContractYear, "first_month"), "origin", *QUANTITY_FIELDS)
    list_select_related = ("contract",)
    list_filter = ("origin",)
    found_by = ("contract", searching.contracts)
    ordering = ("-first_month", "-id")
    pages = (contract_pages.CorrectPage,)

    def blocks(self, request: HttpRequest, record: ContractYear) -> Iterable[Block]:
        facts = [
            (_("contract"), record.contract),
            (_("first usage month"), record.first_month),
            (_("origin"), record.get_origin_display()),
        ]
        for title, names, first in (
            (_("Contract quantities (m³)"), QUANTITY_FIELDS, facts),
            (_("Monthly contract volumes (m³)"), MONTH_FIELDS, []),
        ):
            yield Facts(title, [*first, *((label_of(name), getattr(record, name)) for name in names)], half=True)
