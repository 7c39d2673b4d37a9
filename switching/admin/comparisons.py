"""Comparisons: the import, a comparison's causes and totals, and the list of its differences."""

from collections.abc import Iterator
from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import OuterRef, Q, QuerySet, Subquery
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.html import format_html
from django.utils.text import capfirst
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from billing.admin.lists import FilteredAdmin, Filters, choice
from billing.models import Charge
from contracts import searching
from contracts.models import Contract
from office.admin.base import RecordAdmin
from office.admin.blocks import (
    Block,
    Button,
    Notice,
    Progress,
    Table,
    admin_url,
    badge,
    figure,
    first_of,
    link,
    unbroken,
    yen,
)
from office.admin.importing import import_pages
from office.admin.pages import FormPage
from office.batches import grouped
from office.local_dates import local
from office.models import Upload
from switching.admin.sign_off import SignOffPage, fix_link
from switching.admin.trials import GoLivePage, OverviewPage, ReleasePage, StartPage
from switching.comparing import comparisons
from switching.comparing.importing import ComparedBillResource
from switching.models import Cause, Comparison, Difference
from switching.totals import stored_totals
from tariffs.fields import MonthFormField
from tariffs.models import Supplier

FINDINGS_OF_A_CAUSE = 20
_ImportPage: Any
_ImportPage, TemplatePage = import_pages(ComparedBillResource)


class ImportPage(_ImportPage):
    title, primary, confirm = gettext_lazy("Compare a file"), True, gettext_lazy("Compare")

    def saved(self, upload: Upload) -> HttpResponse:
        super().saved(upload)
        latest = Comparison.objects.filter(made_by=self.user).first()
        return redirect(admin_url(latest or Comparison))


class AgainPage(FormPage):
    slug, title, permissions, primary = (
        "again",
        gettext_lazy("Compare the file again"),
        ("switching.add_comparison",),
        True,
    )

    def blocks(self) -> Iterator[Block]:
        yield Notice("", [_("The same file is set against the charges as they are now. Draft the months again first.")])

    def perform(self, form: forms.Form) -> HttpResponse:
        comparisons.compare_again(self.record, actor=self.user)
        return redirect(self.back_url())


class DiscardPage(FormPage):
    slug, title, permissions = "discard", gettext_lazy("Discard the comparison"), ("switching.add_comparison",)

    def blocks(self) -> Iterator[Block]:
        yield Notice("", [_("For a wrong file. It no longer counts on the sign-off page. No charge changes.")])

    def perform(self, form: forms.Form) -> HttpResponse:
        comparisons.discard(self.record, actor=self.user)
        return self.done(_("The comparison was discarded."), admin_url(Comparison))


def _causes(comparison: Comparison) -> Table:
    """The cause of the most bills comes first."""
    by_cause = grouped(comparison.findings.order_by("-count", "pk"), "cause")
    rows: list[Any] = []
    for cause, findings in sorted(by_cause.items(), key=lambda pair: -sum(each.count for each in pair[1])):
        shown, count = findings[:FINDINGS_OF_A_CAUSE], sum(each.count for each in findings)
        rows.append(f"{capfirst(Cause(cause).label)} ({count:,}) {first_of(len(shown), len(findings))}")
        for each in shown:
            bills = figure(link(admin_url(Difference, comparison=comparison.pk, finding=each.pk), f"{each.count:,}"))
            text = format_html('<span class="k-sentence">{} {}</span>', each, fix_link(each.fix))
            rows.append((text, bills, yen(each.gap)))
    return Table(
        _("Differences by likely cause"),
        [_("likely cause"), _("count"), _("Old system less Kenshin")],
        rows,
        note=_("Mend the first, draft the months again, and compare again. A bill may have a second cause."),
        buttons=[Button(_("All differences"), admin_url(Difference, comparison=comparison.pk))],
    )


def _totals(comparison: Comparison) -> Table:
    names = dict(Supplier.objects.values_list("code", "name")) | {"": _("Unknown contracts")}
    rows = [
        (names.get(code, code), month, it.their_bills, yen(it.theirs), it.our_bills, yen(it.ours), it.differing)
        for (code, month), it in stored_totals(comparison).items()
    ]
    columns = [_("supplier"), _("usage month"), _("Old system's bills"), _("amount"), _("Kenshin's bills"), _("amount")]
    return Table(_("Totals"), [*columns, _("Differing bills")], rows)


@admin.register(Comparison)
class ComparisonAdmin(RecordAdmin):
    list_display = ("__str__", "months", "outcome", "compared_at", "made_by")
    list_select_related = ("made_by",)
    pages = (
        *(ImportPage, TemplatePage, AgainPage, DiscardPage),
        *(OverviewPage, SignOffPage, StartPage, GoLivePage, ReleasePage),
    )

    @admin.display(description=gettext_lazy("usage month"))
    def months(self, comparison: Comparison) -> str:
        months = sorted(month for _code, month in stored_totals(comparison))
        return " – ".join(map(str, dict.fromkeys(months[:1] + months[-1:])))

    @admin.display(description=gettext_lazy("Differing bills"))
    def outcome(self, comparison: Comparison) -> str:
        if not comparison.compared_at:
            return badge(_("Comparing"), "info")
        count = sum(each.differing for each in stored_totals(comparison).values())
        return badge(f"{count:,}", "warning") if count else badge(_("All agree"), "good")

    def blocks(self, request: HttpRequest, record: Comparison) -> Iterator[Block]:
        if not record.compared_at:
            yield Progress(_("Comparing"), 0, record.bills.count())
            return
        causes = _causes(record)
        yield causes if causes.rows else Notice(_("All agree"), [_("Every bill is the same to the yen.")], "good")
        yield _totals(record)


class DifferenceFilters(Filters):
    lookups = {"cause": "finding__cause", "comparison": "finding__comparison"}
    cause = choice(gettext_lazy("likely cause"), Cause.choices)
    month = MonthFormField(label=gettext_lazy("Usage month"))
    comparison = forms.ModelChoiceField(Comparison.objects.all(), label=gettext_lazy("comparison with the old system"))
    finding = forms.IntegerField(min_value=1, max_value=2**62, widget=forms.HiddenInput, label="")


@admin.register(Difference)
class DifferenceAdmin(FilteredAdmin):
    filters = DifferenceFilters
    list_display = ("cause", "contract", "usage_month", "their_yen", "our_yen", "gap", "why")
    list_select_related = ("finding",)
    search_fields = ("contract_no",)
    ordering = ("pk",)

    def matching(self, term: str) -> Q:
        return Q(contract_no=searching.as_code(term))

    def get_queryset(self, request: HttpRequest) -> QuerySet[Difference]:
        contract = Contract.objects.filter(number=OuterRef("contract_no")).values("pk")
        return Difference.objects.annotate(contract_id=Subquery(contract))

    @admin.display(description=gettext_lazy("contract number"))
    def contract(self, row: Any) -> str:
        return link(Contract(pk=row.contract_id), row.contract_no) if row.contract_id else str(row.contract_no)

    @admin.display(description=gettext_lazy("usage month"), ordering="month")
    def usage_month(self, row: Difference) -> str:
        return unbroken(local(row.month))

    @admin.display(description=gettext_lazy("old system"))
    def their_yen(self, row: Difference) -> str:
        return yen(row.theirs)

    @admin.display(description="Kenshin")
    def our_yen(self, row: Any) -> str:
        if row.ours is None or not row.contract_id:
            return yen(row.ours)
        return link(admin_url(Charge, contract=row.contract_id, month=row.month), yen(row.ours))

    @admin.display(description=gettext_lazy("Old system less Kenshin"))
    def gap(self, row: Difference) -> str:
        return yen((row.theirs or 0) - (row.ours or 0))

    @admin.display(description=gettext_lazy("likely cause"))
    def cause(self, row: Difference) -> str:
        return unbroken(capfirst(row.finding.get_cause_display()))

    @admin.display(description=gettext_lazy("details"))
    def why(self, row: Difference) -> str:
        return str(row.finding)

    def blocks(self, request: HttpRequest, record: Difference) -> Iterator[Block]:
        yield Notice(self.cause(record), [self.why(record), fix_link(record.finding.fix)])
