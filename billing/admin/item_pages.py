"""The forms that add, change, end and delete an item or a fee."""

from collections.abc import Iterable
from typing import Any, ClassVar

from django import forms
from django.contrib import messages
from django.http import HttpResponse
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from billing.admin.item_blocks import item_facts, items_table
from billing.admin.lists import QueryForm, key_in
from billing.charges.items import editing
from billing.charges.items.standing import next_bill_month, standing_of
from billing.models import Charge, Item, Run
from contracts.admin.giving_up import GuardedPage
from contracts.concessions.actions import attempt
from office.admin.blocks import Block, Notice, admin_url
from office.admin.forms import autocomplete
from office.local_dates import local
from tariffs.fields import MonthFormField
from tariffs.models import Supplier

ONCE, MONTHLY = "once", "monthly"


class ItemForm(QueryForm):
    contract = autocomplete(Charge, "contract", label=gettext_lazy("Contract"))
    name = forms.CharField(label=gettext_lazy("Name on the invoice"), max_length=60)
    amount = forms.IntegerField(
        label=gettext_lazy("Amount (yen)"), help_text=gettext_lazy("Tax included. Negative for a credit.")
    )
    first_month = MonthFormField(label=gettext_lazy("First usage month"))
    last_month = MonthFormField(
        label=gettext_lazy("Last usage month"), required=False, help_text=gettext_lazy("Blank if it has no end.")
    )
    tax = forms.ChoiceField(label=gettext_lazy("Consumption tax"), choices=Item.Tax.choices)
    account = Item._meta.get_field("account").formfield()
    number = forms.CharField(
        label=gettext_lazy("Item number"),
        max_length=30,
        required=False,
        help_text=gettext_lazy("If blank, one is given."),
    )

    def fill(self, item: Item) -> Item:
        for name in self.cleaned_data.keys() & set(editing.EDITED):
            setattr(item, name, self.cleaned_data[name])
        return item


class NewItemForm(ItemForm):
    how_often = forms.ChoiceField(
        label=gettext_lazy("How often"),
        choices=[(ONCE, gettext_lazy("Once, on the next bill")), (MONTHLY, gettext_lazy("Every month"))],
    )
    first_month = MonthFormField(
        label=gettext_lazy("First usage month"),
        required=False,
        help_text=gettext_lazy("Only for every month. If blank, it starts with the next bill."),
    )
    field_order = ("contract", "name", "amount", "how_often")

    def clean(self) -> None:
        data = self.cleaned_data
        if data.get("how_often") == ONCE and (data.get("first_month") or data.get("last_month")):
            self.add_error("how_often", _("Choose “Every month”, or leave the months blank."))


class FeeForm(ItemForm):
    contract = None  # type: ignore[assignment]
    supplier = forms.ModelChoiceField(Supplier.in_use(), label=gettext_lazy("Supplier"))
    fee_for = forms.ChoiceField(label=gettext_lazy("Charged for"), choices=Item.FeeFor.choices)
    amount = forms.IntegerField(
        label=gettext_lazy("Amount (yen)"), min_value=1, help_text=gettext_lazy("For each invoice, tax included.")
    )
    field_order = ("supplier", "fee_for")


class ItemPage(GuardedPage):
    submit = gettext_lazy("Save")

    def saved(self, item: Item) -> HttpResponse:
        text = _("“%(name)s” is saved. It is approved with the bill that carries it.")
        if item.fee_for and Run.objects.filter(kind=Run.Kind.GAS, chunks__done=False).exists():
            messages.info(self.request, _("A run is bringing the open bills up to date."))
        return self.done(text % {"name": item.name}, admin_url(item))

    def acting(self) -> dict[str, Any]:
        return {"actor": self.user, "today": timezone.localdate()}


class NewItemPage(ItemPage):
    slug, title, permissions = "new", gettext_lazy("Add an item"), ("billing.add_item",)
    of_record, primary = False, True

    def make_form(self, **kwargs: Any) -> NewItemForm:
        return NewItemForm(initial={"contract": key_in(self.request, "contract")}, **kwargs)

    def perform(self, form: NewItemForm) -> HttpResponse:
        item = form.fill(Item())
        if form.cleaned_data["how_often"] == MONTHLY and not item.first_month:
            item.first_month = next_bill_month(form.cleaned_data["contract"], timezone.localdate())
        return self.saved(editing.add_item(item, **self.acting()))


class FeePage(ItemPage):
    slug, title, permissions = "fee", gettext_lazy("Set a fee for paper or slips"), (editing.SET_FEE,)
    of_record, form_class = False, FeeForm

    def blocks(self) -> Iterable[Block]:
        yield Notice(
            "",
            [
                _("A fee goes on each gas bill that is sent by post, or paid by slip."),
                _("To change its price, set a new fee from a month. The one before then ends by itself."),
            ],
        )
        if fees := list(Item.objects.filter(contract=None).select_related("supplier")):
            yield items_table(_("Fees for paper and slips"), fees)

    def perform(self, form: FeeForm) -> HttpResponse:
        return self.saved(editing.set_fee(form.fill(Item()), **self.acting()))


class StoredItemPage(ItemPage):
    """Who may use it depends on whether the record is a fee, so the item's page draws its button."""

    verb: ClassVar[str] = "change"
    permissions = ("billing.change_item", editing.SET_FEE)
    has_button = False
    record: Item

    def blocks(self) -> Iterable[Block]:
        yield item_facts(standing_of(Item.objects.get(pk=self.record.pk)))


class EditPage(StoredItemPage):
    slug, title = "edit", gettext_lazy("Change the item")

    def make_form(self, **kwargs: Any) -> ItemForm:
        item = self.record
        initial = {name: item.serializable_value(name) for name in editing.EDITED}
        form = (FeeForm if item.fee_for else ItemForm)(initial=initial, **kwargs)
        form.fields["number"].help_text = ""
        if standing_of(item).decided.was_issued:
            for name in ("contract", "supplier", "fee_for", "first_month"):
                form.fields.pop(name, None)
        return form

    def blocks(self) -> Iterable[Block]:
        yield from super().blocks()
        yield Notice("", [_("A change applies to every month that is not invoiced yet.")])

    def perform(self, form: ItemForm) -> HttpResponse:
        item = form.fill(Item.objects.get(pk=self.record.pk))
        return self.saved(attempt(editing.change_item, item, **self.acting()))


class EndForm(forms.Form):
    last_month = MonthFormField(label=gettext_lazy("Last usage month"))


class EndPage(StoredItemPage):
    slug, title = "end", gettext_lazy("End the item")

    @classmethod
    def offered(cls, record: Item) -> bool:
        return not record.is_one_off

    def make_form(self, **kwargs: Any) -> EndForm:
        return EndForm(initial={"last_month": standing_of(self.record).decided.invoiced_until}, **kwargs)

    def perform(self, form: EndForm) -> HttpResponse:
        month = form.cleaned_data["last_month"]
        attempt(editing.end_item, self.record, month, **self.acting())
        return self.done(_("It ends with %(month)s.") % {"month": local(month)})


class RemovePage(StoredItemPage):
    slug, title, verb = "remove", gettext_lazy("Delete the item"), "delete"
    permissions, submit = ("billing.delete_item", editing.SET_FEE), title

    @classmethod
    def offered(cls, record: Item) -> bool:
        return not standing_of(record).decided.was_issued

    def perform(self, form: forms.Form) -> HttpResponse:
        attempt(editing.delete_item, self.record, **self.acting())
        return self.done(_("The item is deleted."), admin_url(self.record.contract or Item))
