"""The list of charges."""

from collections.abc import Iterable
from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import Q, QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.admin import charge_pages, shared
from billing.admin.approving import ApproveManyPage, ApproveOnePage, approve_button
from billing.admin.changes import ChangesPage
from billing.admin.charge_blocks import charge_blocks, fix_url
from billing.admin.lists import FilteredAdmin, Filters, choice
from billing.models import Invoice
from billing.models.charges import COMPENSATION, FLAGGED, Charge, Flag, Hold, Kind, State
from contracts import searching
from office.admin.blocks import Block, Button, admin_url, link, shown, unbroken, yen
from office.admin.forms import autocomplete
from tariffs.engine.periods import Month
from tariffs.fields import MonthFormField


class ChargeFilters(Filters):
    state = choice(_("State"), State.choices)
    flag = choice(
        _("Flag"), [("any", _("Any that waits for release")), ("none", _("None, or released")), *Flag.choices]
    )
    hold = choice(_("Cause of the hold"), Hold.choices)
    kind = choice(
        _("Kind"), [("routine", _("All but compensation")), ("compensation", _("Any compensation")), *Kind.choices]
    )
    month = MonthFormField(label=_("Usage month"))
    supplier = autocomplete(Invoice, "supplier", label=_("Supplier"))
    contract = autocomplete(Charge, "contract", label=_("Contract"))
    run = autocomplete(Charge, "run", label=_("Run"))
    # The charges that were ticked in the list.
    ids = forms.RegexField(r"^[0-9]{1,15}(,[0-9]{1,15})*$", widget=forms.HiddenInput)
    lookups = {"supplier": "contract__tariff__supplier"}

    def by_flag(self, flag: str) -> Q:
        return {"any": FLAGGED & Q(state=State.DRAFT), "none": ~FLAGGED}.get(flag, Q(flags__contains=flag))

    def by_hold(self, cause: str) -> Q:
        return Q(hold=cause, state=State.HELD)

    def by_month(self, month: Month) -> Q:
        return Q(month=month, state__in=State.values)  # the index begins with the state

    def by_kind(self, kind: str) -> Q:
        return {"compensation": Q(kind__in=COMPENSATION), "routine": ~Q(kind__in=COMPENSATION)}.get(kind, Q(kind=kind))

    def by_ids(self, ids: str) -> Q:
        return Q(pk__in=ids.split(","))


@admin.register(Charge)
class ChargeAdmin(FilteredAdmin):
    filters = ChargeFilters
    list_display = ("number", "customer", "usage_month", "what", "used", "payable", "standing", "concerns")
    list_display_links = ("number", "customer")
    search_fields = ("contract__number",)
    search_help_text = _("Contract number, customer number or name")
    actions = ("approve_ticked",)
    pages = (
        ApproveOnePage,
        charge_pages.AgreePage,
        charge_pages.ReleasePage,
        charge_pages.LowerPage,
        charge_pages.EditOneOffPage,
        charge_pages.WithdrawPage,
        charge_pages.RejectPage,
        charge_pages.ReopenPage,
        charge_pages.RedraftPage,
        charge_pages.PreviewPage,
        ChangesPage,
        ApproveManyPage,
        charge_pages.OneOffPage,
    )

    def get_queryset(self, request: HttpRequest) -> QuerySet[Charge]:
        # Prefetched, not joined, so that the database sorts and paginates one table.
        return Charge.objects.prefetch_related("contract__customer")

    def matching(self, term: str) -> Q:
        return Q(contract__in=searching.as_keys(searching.contracts(term)))

    @admin.display(description=_("contract"))
    def number(self, charge: Charge) -> str:
        return unbroken(charge.contract.number)

    @admin.display(description=_("customer"))
    def customer(self, charge: Charge) -> str:
        return charge.contract.customer.name

    @admin.display(description=_("usage month"))
    def usage_month(self, charge: Charge) -> str:
        return shown(charge.month)

    @admin.display(description=_("kind"))
    def what(self, charge: Charge) -> str:
        return shared.kind_of_charge(charge)

    @admin.display(description=_("usage (m³)"))
    def used(self, charge: Charge) -> Any:
        return shown(charge.usage)

    @admin.display(description=_("amount"))
    def payable(self, charge: Charge) -> str:
        return yen(charge.amount)

    @admin.display(description=_("state"))
    def standing(self, charge: Charge) -> str:
        return shared.state_badge(charge)

    @admin.display(description=_("flags and holds"))
    def concerns(self, charge: Charge) -> str:
        url = fix_url(charge) if charge.state == State.HELD else ""
        return link(url, shared.concerns(charge)) if url else shared.concerns(charge)

    def blocks(self, request: HttpRequest, record: Charge) -> Iterable[Block | Button]:
        return charge_blocks(request, record)

    def list_blocks(self, request: HttpRequest) -> Iterable[Button]:
        if request.GET.get("state", "") in ("", State.DRAFT) and not request.GET.get("hold"):
            query, label = self._active_filters(request), gettext("Approve all unflagged drafts in this list")
            if query.get("flag", "none") != "none":
                query["flagged_too"], label = "1", gettext("Approve the flagged drafts in this list")
            yield from approve_button(request, label, **query)

    def _active_filters(self, request: HttpRequest) -> dict[str, Any]:
        return {name: value for name in (*self.filters.base_fields, "q") if (value := request.GET.get(name))}

    def has_approve_permission(self, request: HttpRequest) -> bool:
        return request.user.has_perm(shared.APPROVE)

    @admin.action(description=_("Approve the selected drafts"), permissions=["approve"])
    def approve_ticked(self, request: HttpRequest, queryset: QuerySet[Charge]) -> HttpResponse:
        query = self._active_filters(request)
        if request.POST.get("select_across") != "1":
            query["ids"] = ",".join(map(str, queryset.values_list("pk", flat=True))) or "0"
        if not queryset.filter(~FLAGGED, state=State.DRAFT).exists():
            query["flagged_too"] = "1"
        return redirect(admin_url(Charge, ApproveManyPage.slug, **query))
