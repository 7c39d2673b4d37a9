"""Short forms for the changes that customers ring about."""

from collections.abc import Iterator
from typing import Any, ClassVar

from django import forms
from django.http import HttpResponse
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from contracts.admin.addresses import AddressForm
from contracts.concessions.actions import attempt
from contracts.models import Customer
from contracts.records import save_record
from office.admin.blocks import Block, Notice
from office.admin.pages import FormPage


class CustomerFieldsPage(FormPage):
    permissions, submit = ("contracts.change_customer",), gettext_lazy("Save")
    fields: ClassVar[tuple[str, ...]]

    def make_form(self, **kwargs: Any) -> forms.BaseForm:
        # A record of its own, as a form with errors writes its bad values onto the one that it holds.
        customer = Customer.objects.get(pk=self.record.pk)
        return forms.modelform_factory(Customer, AddressForm, fields=self.fields)(instance=customer, **kwargs)

    def perform(self, form: "forms.ModelForm[Customer]") -> HttpResponse:
        if not form.has_changed():
            return self.done(_("Nothing was changed."))
        attempt(save_record, form.instance, actor=self.user)
        return self.done(_("The customer's details are changed."))


class RenamePage(CustomerFieldsPage):
    slug, title, fields = "rename", gettext_lazy("Change the name"), ("name", "kana", "honorific")

    def blocks(self) -> Iterator[Block]:
        same = _(
            "For the same person or company. Contracts and bank accounts stay, and the former name is still found."
        )
        yield Notice(
            "", [same, _("If an heir or another company takes over, use “Pass to a successor” on the contract.")]
        )


class AddressPage(CustomerFieldsPage):
    slug, title = "address", gettext_lazy("Change the address or phone")
    fields = ("postal_code", "address", "phone", "email")

    def blocks(self) -> Iterator[Block]:
        yield Notice("", [_("This is where bills and letters go. The gas stays as it is: for a move, use “Move”.")])
