"""Corrections, and deciding on one."""

from collections.abc import Iterable, Iterator
from typing import Any

from django import forms
from django.contrib import admin
from django.core.paginator import Paginator
from django.db.models import Count, OuterRef, Q, QuerySet, Subquery, Sum
from django.http import HttpRequest, HttpResponse
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from billing.admin import shared
from billing.admin.comparing import comparison, difference, flag_blocks, item_blocks
from billing.admin.correcting import NewCorrectionPage
from billing.admin.lists import FilteredAdmin, Filters, choice
from billing.invoices.carrying import invoices_by_charge
from billing.invoices.corrections.correcting import approve_correction, reject_correction
from billing.models import Charge, Correction, Invoice
from contracts import searching
from office.admin.blocks import Block, Button, Facts, shown, yen
from office.admin.forms import ReasonForm
from office.admin.pages import FormPage

SITES_A_PAGE = 50


def _summary(correction: Correction) -> Iterator[Block]:
    if correction.state == Correction.State.DRAFT:
        yield from flag_blocks(correction.charges.exclude(flags="").select_related("contract"))
    facts = [
        (_("state"), shared.state_badge(correction)),
        (_("reason"), correction.reason),
        (_("drafted by"), str(correction.entered_by or _("System"))),
        (_("drafted at"), correction.created_at),
        (_("decided by"), str(correction.decided_by or "")),
        (_("decided at"), correction.decided_at),
    ]
    yield Facts(f"{_('correction')} #{correction.pk}", facts, half=True)
    old, new = correction.totals()
    figures = [(_("charges cancelled"), correction.cancels.count()), (_("old amount"), yen(old))]
    figures += [(_("new amount"), yen(new)), (_("difference"), difference(new - old))]
    note = _("An undercharge is waived.") if correction.waives_undercharge else ""
    yield Facts(_("Amounts"), figures, note=note, half=True)


def _details(request: HttpRequest, correction: Correction) -> Iterator[Block]:
    """A page of its supply points: old beside new, and what was issued."""
    site = "contract__supply_point"
    sites = correction.cancels.order_by(f"{site}_id").values_list(site, flat=True).distinct()
    page = Paginator(sites, SITES_A_PAGE).get_page(request.GET.get("p"))
    old, new = (
        list(side.filter(**{f"{site}__in": list(page)}).select_related("contract__customer").order_by("end", "pk"))
        for side in (correction.cancels, correction.charges)
    )
    buttons = [Button(_("Previous"), f"?p={page.previous_page_number()}")] if page.has_previous() else []
    buttons += [Button(_("Next"), f"?p={page.next_page_number()}")] if page.has_next() else []
    where = _("Page %(page)s of %(pages)s. The total is this page's.")
    note = where % {"page": page.number, "pages": page.paginator.num_pages} if buttons else ""
    yield comparison(old, new, buttons=buttons, note=note)
    if correction.state != Correction.State.REJECTED:
        yield from item_blocks(old, new)
    if correction.state == Correction.State.APPROVED and request.user.has_perm("billing.view_invoice"):
        on = invoices_by_charge(each.pk for each in (*old, *new))
        cancelled, first = ({on[each.pk][at].pk for each in side if on[each.pk]} for side, at in ((old, -1), (new, 0)))
        issued = Invoice.objects.filter(Q(cancels__in=cancelled) | Q(replaces__in=cancelled) | Q(pk__in=first))
        yield shared.invoices_table(_("Issued documents"), shared.for_table(issued).order_by("pk"))


class DecisionPage(FormPage):
    record: Correction

    @classmethod
    def offered(cls, record: Correction) -> bool:
        return record.state == Correction.State.DRAFT

    def blocks(self) -> Iterable[Block]:
        return _summary(self.record)


class ApprovePage(DecisionPage):
    slug, title, permissions, primary = "approve", gettext_lazy("Approve"), (shared.APPROVE,), True
    submit = gettext_lazy("Issue the credit notes and corrected invoices")

    def perform(self, form: forms.Form) -> HttpResponse:
        documents = approve_correction(self.record, actor=self.user, today=timezone.localdate())
        return self.done(_("The correction is approved. Documents issued: %(count)s.") % {"count": len(documents)})


class RejectPage(DecisionPage):
    slug, title, permissions = "reject", gettext_lazy("Reject"), (shared.APPROVE, "billing.add_correction")
    form_class = ReasonForm

    def perform(self, form: ReasonForm) -> HttpResponse:
        reject_correction(self.record, reason=form.cleaned_data["reason"], actor=self.user)
        return self.done(_("The correction is rejected. The invoices stand as they were issued."))


class CorrectionFilters(Filters):
    state = choice(gettext_lazy("State"), Correction.State.choices)


def _over(side: str, aggregate: Any) -> Subquery:
    return Subquery(Charge.objects.filter(**{side: OuterRef("pk")}).values(side).annotate(it=aggregate).values("it"))


@admin.register(Correction)
class CorrectionAdmin(FilteredAdmin):
    filters = CorrectionFilters
    list_display = ("name", "standing", "cancelled", "moved", "entered_by", "created_at")
    list_select_related = ("entered_by",)
    search_fields = ("reason",)
    search_help_text = gettext_lazy("Reason, contract number or customer")
    pages = (NewCorrectionPage, ApprovePage, RejectPage)

    def get_queryset(self, request: HttpRequest) -> QuerySet[Correction]:
        return Correction.objects.annotate(
            count=_over("cancelled_in", Count("pk")),
            old=_over("cancelled_in", Sum("amount")),
            new=_over("correction", Sum("amount")),
        )

    def matching(self, term: str) -> Q:
        theirs = Correction.objects.filter(cancels__contract__in=searching.contracts(term))
        return Q(reason__icontains=term) | Q(pk__in=theirs)

    @admin.display(description=gettext_lazy("correction"))
    def name(self, correction: Correction) -> str:
        return str(correction)

    @admin.display(description=gettext_lazy("state"))
    def standing(self, correction: Correction) -> str:
        return shared.state_badge(correction)

    @admin.display(description=gettext_lazy("charges cancelled"))
    def cancelled(self, correction: Any) -> Any:
        return shown(correction.count)

    @admin.display(description=gettext_lazy("difference"))
    def moved(self, correction: Any) -> str:
        return difference(int(correction.new or 0) - int(correction.old or 0))

    def blocks(self, request: HttpRequest, record: Correction) -> Iterator[Block]:
        yield from _summary(record)
        yield from _details(request, record)
        yield shared.trail(record)
