"""Forms in which a postal code fills in the address."""

from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from contracts import postal_codes
from contracts.models import SupplyPoint
from office.admin.blocks import admin_url
from office.admin.pages import Page


class PostalCodePage(Page):
    slug, title, permissions = "postal_code", gettext_lazy("postal code"), ("contracts.view_supplypoint",)
    of_record = has_button = False

    def get(self, request: HttpRequest) -> HttpResponse:
        address = postal_codes.address_of(request.GET.get("code", ""))
        differs = _("That code is for %(address)s.") % {"address": address}
        unknown = _("That code is not in the list. Check it; it can be saved all the same.")
        return JsonResponse({"address": address, "warning": differs if address else unknown})


class AddressFields(forms.Form):
    class Media:
        js = ["contracts/postal-codes.js"]

    def fill_address(self, postal_code: str, address: str) -> None:
        if postal_codes.is_installed() and {postal_code, address} <= self.fields.keys():
            url = admin_url(SupplyPoint, PostalCodePage.slug)
            self.fields[postal_code].widget.attrs |= {"data-addresses": url, "data-fills": address}


class AddressForm(AddressFields, forms.ModelForm):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fill_address("postal_code", "address")
