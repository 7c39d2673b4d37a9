"""What billing adds to a billing group's page: its month, its invoices, and approving its bill."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

from django import forms
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from billing.admin import shared
from billing.admin.approving import ApprovalPage
from billing.admin.waiting import missing_lines, waiting_notice
from billing.charges.bills import awaited_sites
from billing.charges.waiting import waiting_groups
from billing.models import Invoice
from billing.models.charges import LIVE, MONTHLY, OPEN, Charge, State, state_in
from contracts.models import BillingGroup
from office.admin.blocks import Block, Button, Facts, Notice, admin_url, yen
from office.hooks import admin_pages, record_blocks
from office.local_dates import local
from tariffs.engine.periods import Month

LATEST = 14


def _charges(group: BillingGroup) -> QuerySet[Charge]:
    return Charge.objects.filter(contract__billing_group=group, kind__in=MONTHLY)


def _month_in_hand(group: BillingGroup) -> Month:
    """The earliest that is drafted and not invoiced, or else this one."""
    months = _charges(group).filter(state_in(*OPEN)).values_list("month", flat=True)
    return months.order_by("month").first() or Month.of(timezone.localdate())


class ApproveGroupPage(ApprovalPage):
    """Takes a `month`. If the group waits, it issues the invoice without the missing sites, for a reason."""

    slug, title, has_button = "approve", gettext_lazy("Approve the group's bill"), False
    flagged_too = without_waiting = True

    @cached_property
    def month(self) -> Month:
        try:
            return Month.parse(self.request.GET.get("month"))
        except ValueError:
            return _month_in_hand(self.record)

    def charges(self) -> QuerySet[Charge]:
        return _charges(self.record).filter(month=self.month)

    def blocks(self) -> Iterable[Block]:
        for block in super().blocks():
            if isinstance(block, Facts):
                block.title = f"{self.record} {local(self.month)}"
            yield block
        for waiting in self.waiting:
            yield replace(waiting_notice(self.user, waiting), buttons=())
            yield Notice(
                "", [_("The sites that are left out get a second invoice for this month once they are ready.")]
            )
        yield from self.flag_notices()

    def make_form(self, **kwargs: Any) -> forms.Form:
        form = super().make_form(**kwargs)
        if self.waiting:
            form.fields["without_waiting"] = forms.CharField(label=_("Why it cannot wait"), max_length=500)
        return form

    def show_form(self, form: forms.BaseForm, **context: Any) -> HttpResponse:
        submit = _("Issue without it") if self.waiting else _("Approve")
        return super().show_form(form, submit=submit, results=self.bill_tables(), **context)

    def perform(self, form: forms.Form) -> HttpResponseBase:
        return self.approve_all(form, self.month)


admin_pages(BillingGroup).connect(ApproveGroupPage)


@record_blocks(BillingGroup).connect
def _on_a_group(request: HttpRequest, group: BillingGroup) -> Iterator[Block | Button]:
    if request.user.has_perm("billing.view_charge"):
        yield from _month_blocks(request, group, _month_in_hand(group))
    if request.user.has_perm("billing.view_invoice"):
        latest = shared.for_table(group.invoices.order_by("-pk"))[:LATEST]
        buttons = [Button(_("All its invoices"), admin_url(Invoice, group=group.pk))]
        yield shared.invoices_table(_("Latest invoices"), latest, buttons=buttons, empty=_("No invoice yet."))


def _month_blocks(request: HttpRequest, group: BillingGroup, month: Month) -> Iterator[Block | Button]:
    waiting = waiting_groups(_charges(group))
    yield from (waiting_notice(request.user, each, on_its_page=True) for each in waiting)
    rows = list(_charges(group).filter(state_in(*LIVE), month=month).values_list("state", "contract", "amount"))
    sites = Counter(state for state, _contract in {row[:2] for row in rows})
    awaited = awaited_sites([group.pk], month)[group.pk]
    facts = [
        (_("sites invoiced"), sites[State.APPROVED]),
        (_("sites drafted"), sites[State.DRAFT]),
        (_("sites awaited"), len(awaited)),
        (_("total of its present sites"), yen(sum(amount or 0 for _state, _contract, amount in rows))),
    ]
    yield Facts(_("Usage month %(month)s") % {"month": local(month)}, facts, half=True)
    if sites[State.DRAFT] and not awaited:
        url = admin_url(group, ApproveGroupPage.slug, month=month)
        yield from shared.button_if(request, shared.APPROVE, str(ApproveGroupPage.title), url, primary=True)
    elif awaited and rows and not sites[State.DRAFT]:
        yield Notice(_("Still to be billed for %(month)s") % {"month": local(month)}, missing_lines(awaited, month))
