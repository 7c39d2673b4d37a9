"""A contract's bank account and mandate."""

from collections.abc import Iterator
from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from contracts import banks, mandates, yucho
from contracts.mandates import DEBIT, HAS_MANDATE, State
from contracts.models import Contract
from office import audit
from office.admin.blocks import Block, Facts, Notice, Tone, admin_url, badge
from office.admin.forms import ReasonForm, style
from office.admin.pages import FormPage, Page
from office.fields import masked

EDIT = ("contracts.change_contract",)
YUCHO_FIELDS = ("yucho_symbol", "yucho_no")
TONES: dict[str, Tone] = {State.APPLIED: "warning", State.ACTIVE: "good", State.ENDED: "plain"}


class AccountForm(forms.ModelForm):
    yucho_symbol = forms.CharField(
        label=gettext_lazy("ゆうちょ 記号"),
        required=False,
        help_text=gettext_lazy("With the 番号, as the book shows them. They fill in the bank, branch and account."),
    )
    yucho_no = forms.CharField(label=gettext_lazy("ゆうちょ 番号"), required=False)

    class Media:
        js = ["contracts/banks.js"]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if bank := self.fields.get("bank_code"):
            bank.widget.attrs["data-banks"] = admin_url(Contract, BanksPage.slug)
            bank.help_text = _(
                "Type the code, or a part of the name and choose from the list. The same for the branch."
            )
        for name in YUCHO_FIELDS:
            style(self.fields[name])

    def clean(self) -> None:
        super().clean()
        symbol, number = (self.cleaned_data.get(name, "") for name in YUCHO_FIELDS)
        if (symbol or number) and "account_no" in self.fields:
            try:
                self.cleaned_data.update(yucho.debit_account(symbol, number))
            except ValueError as error:
                self.add_error("yucho_symbol", str(error))


class BanksPage(Page):
    slug, title, permissions = "banks", gettext_lazy("Bank account"), ("contracts.view_contract",)
    of_record = has_button = False

    def get(self, request: HttpRequest) -> HttpResponse:
        return JsonResponse({"rows": banks.listed(request.GET.get("bank", ""))})


class ActivateMandatePage(FormPage):
    slug, title, permissions = "activate_mandate", gettext_lazy("Mark the mandate active"), EDIT

    @classmethod
    def offered(cls, record: Contract) -> bool:
        return record.payment_method == DEBIT and record.mandate_state != State.ACTIVE

    def blocks(self) -> Iterator[Block]:
        yield Notice("", [_("Once the bank has accepted the application. Invoices already sent as slips stay slips.")])
        yield _facts(self.record)

    def perform(self, form: forms.Form) -> HttpResponse:
        mandates.activate_mandate(self.record, actor=self.user)
        return self.done(_("The mandate is active. The next invoice is debited."))


class EndMandatePage(FormPage):
    slug, title, permissions, form_class = "end_mandate", gettext_lazy("End the mandate"), EDIT, ReasonForm

    @classmethod
    def offered(cls, record: Contract) -> bool:
        return record.payment_method == DEBIT

    def blocks(self) -> Iterator[Block]:
        yield Notice("", [_("The customer gets slips from now on. A request that is already made is not changed.")])
        yield _facts(self.record)

    def perform(self, form: ReasonForm) -> HttpResponse:
        mandates.end_mandate(self.record, reason=form.cleaned_data["reason"], actor=self.user)
        return self.done(_("The mandate has ended."))


class MandateFilter(admin.SimpleListFilter):
    title, parameter_name = gettext_lazy("mandate"), "mandate"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, Any]]:
        return list(State.choices)

    def queryset(self, request: HttpRequest, queryset: QuerySet[Contract]) -> QuerySet[Contract]:
        return queryset.filter(HAS_MANDATE, mandate_state=self.value()) if self.value() in State.values else queryset


def mandate_blocks(contract: Contract) -> Iterator[Block]:
    if contract.payment_method == DEBIT:
        if warning := banks.describe(contract.bank_code, contract.branch_code)[1]:
            yield Notice("", [warning], "warning")
        yield _facts(contract)
    elif contract.mandate_state == State.ENDED:
        yield _facts(contract)


def _facts(contract: Contract) -> Facts:
    state = contract.mandate_state
    facts: list[tuple[str, Any]] = [
        (_("state"), badge(contract.get_mandate_state_display(), TONES[state])),
        (_("mandate number"), contract.mandate_number),
        (_("Bank account"), contract.bank_code and banks.describe(contract.bank_code, contract.branch_code)[0]),
    ]
    if contract.account_no:
        facts.append((_("account number"), masked(contract.account_no)))
    if state == State.ENDED and (ended := audit.trail(contract).filter(action="Ended a mandate").last()):
        facts.append((_("reason"), ended.reason))
    note = _("Until it is active, the customer gets slips.") if state == State.APPLIED else ""
    return Facts(_("Direct debit"), facts, note=note)
