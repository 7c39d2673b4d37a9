"""Changing how a contract is paid, apart from its long form."""

from collections.abc import Iterator
from typing import Any

from django import forms
from django.http import HttpResponse
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from contracts.admin.mandates import YUCHO_FIELDS, AccountForm
from contracts.models import Contract
from contracts.records import save_contract
from office.admin.blocks import Block, Notice, admin_url
from office.admin.pages import FormPage

ACCOUNT = (*Contract.DEBIT_FIELDS, "mandate_no")


class PaymentMethodPage(FormPage):
    slug, title = "payment_method", gettext_lazy("Change the payment method")
    permissions, submit = ("contracts.change_contract",), gettext_lazy("Save")
    template_name = "contracts/payment_method.html"

    def back_url(self) -> str:
        return admin_url(self.record.customer)

    def payer(self) -> Contract:
        """In a billing group, one contract says how all are paid."""
        group = self.record.billing_group
        return Contract.objects.get(pk=group.payer_id if group else self.record.pk)

    def blocks(self) -> Iterator[Block]:
        if group := self.record.billing_group:
            text = _("This changes every site of the billing group %(group)s.") % {"group": group}
        else:
            text = f"{self.record.customer} / {self.record.supply_point.address}"
        yield Notice("", [text], "warning" if group else "plain")

    def make_form(self, **kwargs: Any) -> forms.BaseForm:
        sees_accounts = self.user.has_perm("contracts.view_bank_account")
        names = ["payment_method", "delivery", "card_ref", *(ACCOUNT if sees_accounts else ())]
        form = forms.modelform_factory(Contract, AccountForm, names)(instance=self.payer(), **kwargs)
        for name in () if sees_accounts else YUCHO_FIELDS:
            del form.fields[name]
        return form

    def perform(self, form: AccountForm) -> HttpResponse:
        if not form.has_changed():
            return self.done(_("Nothing was changed."))
        contract = save_contract(form.instance, apply_for_mandate=True, actor=self.user)
        if contract.pays_by == contract.payment_method:
            return self.done(_("The payment method is saved. A debit that is already requested still goes ahead."))
        applied = _("The mandate is applied for. Until it is active, bills go with a slip, at no fee.")
        number = _("Write 顧客番号 %(number)s on the bank's form.") % {"number": contract.mandate_number}
        return self.done(f"{applied} {number}")
