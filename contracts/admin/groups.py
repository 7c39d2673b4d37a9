"""Billing groups, and what they add to the pages of a customer and of a contract."""

from collections.abc import Iterable, Iterator
from typing import Any

from django import forms
from django.contrib import admin, messages
from django.db.models import Count, QuerySet
from django.http import HttpRequest, HttpResponse
from django.utils import timezone
from django.utils.html import format_html
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from contracts import groups, searching
from contracts.admin.base import SearchAdmin
from contracts.admin.contract_blocks import status
from contracts.models import BillingGroup, Contract, Customer
from contracts.supply import with_supply
from office.admin.base import RecordAdmin
from office.admin.blocks import Block, Facts, Notice, Table, admin_url, badge, link
from office.admin.pages import FormPage
from office.admin.trail import trail_table
from office.errors import Refused
from office.fields import masked
from office.hooks import admin_pages, record_blocks


def _ungrouped(customer_id: int) -> QuerySet[Contract]:
    return Contract.objects.filter(customer=customer_id, state=Contract.State.ACTIVE, billing_group=None)


def _way(contract: Contract) -> str:
    return f"{contract.get_payment_method_display()} / {contract.get_delivery_display()}"


def _label(contract: Contract) -> str:
    ended = f" ({_('Ended')})" if contract.end_date else ""
    return f"{contract.number} {contract.supply_point.address}{ended}"


class GroupForm(forms.Form):
    name = forms.CharField(label=gettext_lazy("Name of the group"), max_length=60)
    payer: Any = forms.ModelChoiceField(
        None,
        label=gettext_lazy("Paid and sent as"),
        help_text=gettext_lazy("All the sites take this contract's payment method, account and delivery."),
        required=False,
    )
    contracts: Any = forms.ModelMultipleChoiceField(
        None, label=gettext_lazy("Sites"), widget=forms.CheckboxSelectMultiple, required=False
    )

    def __init__(self, offered: QuerySet[Contract], **kwargs: Any) -> None:
        super().__init__(**kwargs)
        fields: dict[str, Any] = self.fields
        fields["contracts"].label_from_instance = _label
        fields["payer"].label_from_instance = lambda each: f"{_label(each)}: {_way(each)}"
        fields["contracts"].queryset = fields["payer"].queryset = offered.select_related("supply_point")


class MakeGroupPage(FormPage):
    slug, title, permissions = "bill_together", gettext_lazy("Bill sites together"), (groups.ADD,)
    submit = gettext_lazy("Save")

    @classmethod
    def offered(cls, record: Customer) -> bool:
        return _ungrouped(record.pk).count() > 1

    def blocks(self) -> Iterable[Block]:
        yield Notice("", [_("The ticked sites get one invoice a month, from the next bills that are approved.")])

    def make_form(self, **kwargs: Any) -> GroupForm:
        offered = _ungrouped(self.record.pk)
        running = list(offered.filter(end_date=None).values_list("pk", "tariff__supplier"))
        ticked = [pk for pk, supplier in running if supplier == running[0][1]]
        initial = {"name": self.record.name[:60], "contracts": ticked, "payer": next(iter(ticked), None)}
        return GroupForm(offered, initial=initial, **kwargs)

    def perform(self, form: GroupForm) -> HttpResponse:
        data = form.cleaned_data
        group = groups.make_group(data["name"], list(data["contracts"]), payer=data["payer"], actor=self.user)
        return self.done(_("The billing group is saved."), admin_url(group))


class SitesPage(FormPage):
    slug, title, permissions = "sites", gettext_lazy("Choose the sites"), (groups.CHANGE,)
    submit = gettext_lazy("Save")

    def blocks(self) -> Iterable[Block]:
        yield Notice("", [_("A site that is unticked is billed alone, from the next bill that is approved.")])

    def make_form(self, **kwargs: Any) -> GroupForm:
        group = self.record
        members = list(group.contracts.values_list("pk", flat=True))
        offered = _ungrouped(group.customer_id).filter(tariff__supplier=group.supplier_id) | group.contracts.all()
        form = GroupForm(offered, initial={"name": group.name, "contracts": members, "payer": group.payer_id}, **kwargs)
        # What the page showed, so that saving it cannot undo someone else's change.
        form.fields["seen"] = forms.CharField(widget=forms.HiddenInput, initial=repr([group.payer_id, *members]))
        return form

    def perform(self, form: GroupForm) -> HttpResponse:
        data = form.cleaned_data
        if data["seen"] != form.fields["seen"].initial:
            raise Refused(_("The group has changed since you opened this. Open it again."))
        # Unticking the present payer is enough for another to take over.
        payer = data["payer"] if "payer" in form.changed_data else None
        before = self.record.payer_id
        groups.change_group(
            self.record, name=data["name"], contracts=list(data["contracts"]), payer=payer, actor=self.user
        )
        if (now := BillingGroup.objects.get(pk=self.record.pk).payer).pk != before:
            messages.info(self.request, _("The paying contract is now %(contract)s.") % {"contract": now})
        return self.done(_("The billing group is saved."))


@admin.register(BillingGroup)
class BillingGroupAdmin(SearchAdmin, RecordAdmin):
    list_display = ("name", "customer", "supplier", "sites")
    list_select_related = ("customer", "supplier")
    found_by = ("customer", searching.customers)
    search_help_text = gettext_lazy("Name, phone, address, number")
    pages = (SitesPage,)

    def get_queryset(self, request: HttpRequest) -> QuerySet[BillingGroup]:
        return BillingGroup.objects.annotate(site_count=Count("contracts")).order_by("name", "id")

    @admin.display(description=gettext_lazy("Sites"))
    def sites(self, group: Any) -> int:
        return int(group.site_count)

    def blocks(self, request: HttpRequest, record: BillingGroup) -> Iterator[Block]:
        payer = record.payer
        facts: list[tuple[Any, Any]] = [(_("customer"), record.customer), (_("supplier"), str(record.supplier))]
        facts += [(_("paid and sent as"), payer), (_("payment method"), payer.get_payment_method_display())]
        if payer.payment_method == Contract.PaymentMethod.DEBIT:
            facts.append((_("Bank account"), f"{payer.bank_code} {payer.branch_code} {masked(payer.account_no)}"))
        yield Facts(record.name, [*facts, (_("invoices go by"), payer.get_delivery_display())], half=True)
        if differing := [each for each in record.contracts.all() if groups.way_of(each) != groups.way_of(payer)]:
            advice = _("The invoice follows the paying contract. Saving “Choose the sites” gives them its way too.")
            title = _("Sites with another way of paying or sending: %(count)s") % {"count": len(differing)}
            yield Notice(title, [advice], "warning")

    def above(self, request: HttpRequest, record: Any = None) -> dict[str, Any]:
        """The sites may be hundreds, so they follow what other apps add."""
        shown = super().above(request, record)
        shown["blocks"] += [_sites_table(record), trail_table(record)] if record else []
        return shown


def _sites_table(group: BillingGroup) -> Table:
    rows, way = [], groups.way_of(group.payer)
    for each in with_supply(group.contracts.select_related("supply_point", "tariff"), timezone.localdate()):
        own_way = "" if groups.way_of(each) == way else badge(_way(each), "warning")
        rows.append((each, each.supply_point.address, str(each.tariff), format_html("{} {}", status(each), own_way)))
    columns = [_("contract"), _("address"), _("tariff"), _("state")]
    return Table(_("Sites"), columns, rows, empty=_("No site is in this group now."))


admin_pages(Customer).connect(MakeGroupPage)


@record_blocks(Customer).connect
def _on_a_customer(request: HttpRequest, customer: Customer) -> Iterator[Block]:
    theirs = customer.billing_groups.select_related("payer").annotate(sites=Count("contracts"))
    if request.user.has_perm("contracts.view_billinggroup") and theirs:
        rows = [(each, each.sites, _way(each.payer)) for each in theirs]
        yield Table(_("Billing groups"), [_("name"), _("Sites"), _("paid and sent as")], rows)


@record_blocks(Contract).connect
def _on_a_contract(request: HttpRequest, contract: Contract) -> Iterator[Block]:
    if group := contract.billing_group:
        line = format_html(_("It is billed with the billing group {group}."), group=link(group))
        pays = _("The group's invoice is paid and sent in the same way as this contract's.")
        yield Notice("", [format_html("{} {}", line, "" if groups.follows_payer(contract) else pays)], "plain")
