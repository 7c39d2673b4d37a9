"""The confirmation before approving. It approves exactly the drafts that it showed, or none."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any

from django import forms
from django.contrib import messages
from django.db.models import Count, Q, QuerySet, Sum
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from billing.admin import shared
from billing.admin.charge_blocks import next_draft
from billing.admin.prices import price_table
from billing.admin.waiting import waiting_notices
from billing.charges.approval import Outcome, approve
from billing.charges.bills import group_key, in_order
from billing.charges.review import given_up
from billing.charges.runs import start_approval
from billing.charges.selection import Selection, whole_bills
from billing.charges.waiting import Waiting, ready_to_approve
from billing.models.charges import COMPENSATION, FLAGGED, Charge, Kind, State
from office.admin.blocks import Block, Button, Facts, Notice, Table, admin_url, link, yen, yen_text
from office.admin.pages import FormPage
from office.db import in_lists
from office.errors import Refused
from tariffs.engine.periods import Month

# More than this many are approved by the workers.
APPROVED_AT_ONCE = 200
LISTED, REMARKS_SHOWN = 20, 10
IS_COMPENSATION, IS_CREDIT = Q(kind__in=COMPENSATION), Q(kind=Kind.MANUAL, amount__lt=0)


class ApprovalPage(FormPage):
    permissions, template_name = (shared.APPROVE,), "billing/approve.html"
    # Whether a billing group's drafts are approved although it waits for a site.
    without_waiting = False

    def charges(self) -> QuerySet[Charge]:
        raise NotImplementedError

    @property
    def flagged_too(self) -> bool:
        raise NotImplementedError

    @cached_property
    def _ready(self) -> tuple[Selection, list[Waiting]]:
        return ready_to_approve(self.charges(), flagged_too=self.flagged_too, without_waiting=self.without_waiting)

    @cached_property
    def selection(self) -> Selection:
        return self._ready[0]

    @property
    def waiting(self) -> list[Waiting]:
        return self._ready[1]

    @cached_property
    def flagged(self) -> int:
        bills = whole_bills(self.charges(), flagged_too=True)
        return (self._without_waiting_groups(bills) if self.flagged_too else bills).filter(FLAGGED).count()

    def drafts(self) -> QuerySet[Charge]:
        return self._without_waiting_groups(whole_bills(self.charges(), flagged_too=self.flagged_too))

    def _without_waiting_groups(self, drafts: QuerySet[Charge]) -> QuerySet[Charge]:
        left = [] if self.without_waiting else [pk for each in self.waiting for pk in each.drafts]
        return drafts.exclude(pk__in=in_lists.keys(left)) if left else drafts

    def blocks(self) -> Iterable[Block]:
        yield from () if self.without_waiting else waiting_notices(self.user, self.waiting)
        if not (count := self.selection.count):
            yield Notice(_("There is no draft here that can be approved"), buttons=[Button(_("Back"), self.back_url())])
            return
        note = _("Approving issues the invoices. After that, only a correction can change them.")
        yield Facts("", [(_("drafts"), count), (_("total"), yen(self.selection.total))], note=note)
        if (prices := price_table(self.drafts())).rows:
            yield prices

    @cached_property
    def bill(self) -> list[Charge]:
        """For a page that approves one bill."""
        drafts = Charge.objects.filter(pk__in=in_lists.keys(self.selection.seen))
        return in_order(drafts.select_related("contract__supply_point"))

    def bill_tables(self) -> list[Table]:
        return [shared.bill_table(_("On the same invoice"), self.bill)] if len(self.bill) > 1 else []

    def flag_notices(self) -> Iterable[Block]:
        if flagged := [each for each in self.bill if each.needs_release]:
            named = len(self.bill) > 1
            notes = [f"{each}: {text}" if named else text for each in flagged[:LISTED] for text in each.note_texts()]
            yield Notice(_("Check before approving"), notes, "warning", note=shared.first_of(LISTED, len(flagged)))

    def make_form(self, **kwargs: Any) -> forms.Form:
        form = forms.Form(**kwargs)
        form.fields["digest"] = forms.CharField(widget=forms.HiddenInput, initial=self.selection.digest)
        if self.flagged_too and self.flagged:
            form.fields["release"] = forms.CharField(label=_("Why the flags can be released"), max_length=500)
        return form

    def show_form(self, form: forms.BaseForm, **context: Any) -> HttpResponse:
        if not self.selection.count:
            return self.show()
        if form.is_bound:
            # The page is drawn from the drafts as they are now, so those are what a second click approves.
            shared.refill(form, digest=self.selection.digest)
        return super().show_form(form, **context)

    def check_seen(self, form: forms.Form) -> None:
        if form.cleaned_data["digest"] != self.selection.digest:
            raise Refused(_("The drafts changed after you saw them, so nothing was approved. Check them again."))

    def approve_now(self, form: forms.Form) -> Outcome:
        outcome = approve(self.selection.seen, actor=self.user, today=timezone.localdate(), **_reasons(form))
        if count := outcome.tally["approved"]:
            figures = {"count": count, "total": yen_text(outcome.tally["total"])}
            messages.success(self.request, _("Approved: %(count)s. Invoiced: %(total)s.") % figures)
        if len(outcome.remarks) > 1:
            messages.warning(self.request, _("Not approved: %(count)s.") % {"count": len(outcome.remarks)})
        for remark in outcome.remarks[:REMARKS_SHOWN]:
            messages.warning(self.request, remark)
        return outcome

    def approve_all(self, form: forms.Form, month: Month | None) -> HttpResponseBase:
        self.check_seen(form)
        if self.selection.count <= APPROVED_AT_ONCE:
            self.approve_now(form)
            return redirect(self.back_url())
        run = start_approval(self.selection, actor=self.user, month=month, **_reasons(form))
        return self.done(_("The approval has started. You may leave this page."), admin_url(run))


def _reasons(form: forms.Form) -> dict[str, str]:
    return {name: form.cleaned_data.get(name, "") for name in ("release", "without_waiting")}


class ApproveOnePage(ApprovalPage):
    slug, title, primary = "approve", gettext_lazy("Approve"), True
    flagged_too = True

    @classmethod
    def offered(cls, record: Charge) -> bool:
        return record.state == State.DRAFT

    def charges(self) -> QuerySet[Charge]:
        return Charge.objects.filter(pk=self.record.pk)

    def blocks(self) -> Iterable[Block]:
        for block in super().blocks():
            if isinstance(block, Facts):
                block.title, block.facts = self.record, [(_("customer"), self.record.contract.customer), *block.facts]
                if group_key(self.record):
                    block.facts = [(_("billing group"), self.record.contract.billing_group), *block.facts]
                if lowered := given_up(self.record):
                    block.facts = [*block.facts, (_("given up"), yen(lowered))]
            yield block
        yield from self.flag_notices()

    def show_form(self, form: forms.BaseForm, **context: Any) -> HttpResponse:
        has_next = self.selection.count <= APPROVED_AT_ONCE and next_draft(self.record) is not None
        return super().show_form(form, has_next=has_next, results=self.bill_tables(), **context)

    def perform(self, form: forms.Form) -> HttpResponseBase:
        if self.selection.count > APPROVED_AT_ONCE:
            return self.approve_all(form, self.record.month)
        self.check_seen(form)
        approved = self.approve_now(form).tally["approved"]
        following = next_draft(self.record) if approved and "next" in self.request.POST else None
        return redirect(admin_url(following or self.record))


class ApproveManyPage(ApprovalPage):
    """Takes the list's own filters and search, and `flagged_too`. Compensation and credits need a filter by kind."""

    slug, title, of_record, has_button = "approve_many", gettext_lazy("Approve drafts"), False, False
    submit = gettext_lazy("Approve")

    @property
    def flagged_too(self) -> bool:
        return "flagged_too" in self.request.GET

    @cached_property
    def filters(self) -> Any:
        return self.model_admin.filters(self.request.GET)

    def charges(self) -> QuerySet[Charge]:
        listed = self._listed()
        return listed if self._of_one_kind else listed.exclude(IS_COMPENSATION).exclude(IS_CREDIT)

    @property
    def _of_one_kind(self) -> bool:
        return self.request.GET.get("kind", "") not in ("", "routine")

    def _listed(self) -> QuerySet[Charge]:
        found = self.model_admin.get_search_results(self.request, Charge.objects.all(), self.request.GET.get("q", ""))
        charges: QuerySet[Charge] = self.filters.narrow(found[0])
        return charges

    def _query(self, *without: str, **more: str) -> dict[str, Any]:
        known = {*self.filters.fields, "q"}.difference(without)
        return {name: value for name, value in self.request.GET.items() if name in known and value} | more

    def back_url(self) -> str:
        return admin_url(Charge, **self._query("ids"))

    def blocks(self) -> Iterable[Block]:
        yield from super().blocks()
        yield from () if self._of_one_kind else self._left_for_review()
        see = Button(_("See them"), admin_url(Charge, **self._query(state="draft", flag="any")))
        if self.flagged and self.flagged_too:
            yield Notice(
                _("Flagged drafts included: %(count)s") % {"count": self.flagged}, [], "warning", buttons=[see]
            )
        elif self.flagged:
            include = Button(_("Include them"), admin_url(Charge, self.slug, **self._query(flagged_too="1")))
            yield Notice(_("Flagged drafts left out: %(count)s") % {"count": self.flagged}, buttons=[see, include])

    def _left_for_review(self) -> Iterable[Block]:
        """Compensation and credits are large and rare, so they are not approved with the routine bills."""
        for apart, kind, title in (
            (IS_COMPENSATION, "compensation", _("Compensation left out, to be reviewed apart: %(count)s, %(total)s")),
            (IS_CREDIT, Kind.MANUAL, _("Credits left out, to be reviewed apart: %(count)s, %(total)s")),
        ):
            found = self._listed().filter(apart, state=State.DRAFT).aggregate(count=Count("pk"), total=Sum("amount"))
            if found["count"]:
                see = Button(_("Review them"), admin_url(Charge, **self._query(state="draft", kind=kind)))
                yield Notice(title % (found | {"total": yen_text(found["total"])}), [], "warning", buttons=[see])

    def show_form(self, form: forms.BaseForm, **context: Any) -> HttpResponse:
        largest = self.drafts().select_related("contract__customer").defer("inputs").order_by("-amount", "pk")[:LISTED]
        rows = [
            (link(each), each.contract.customer.name, each.usage, yen(each.amount), shared.concerns(each))
            for each in largest
        ]
        columns = [_("charge"), _("customer"), _("usage (m³)"), _("amount"), _("flags")]
        table = Table(_("The largest first"), columns, rows, note=shared.first_of(len(rows), self.selection.count))
        return super().show_form(form, results=[table], **context)

    def perform(self, form: forms.Form) -> HttpResponseBase:
        chosen = self.filters.cleaned_data if self.filters.is_valid() else {}
        return self.approve_all(form, chosen.get("month") or (chosen["run"].month if chosen.get("run") else None))


def approve_button(request: HttpRequest, label: str, **filters: Any) -> list[Button]:
    return shared.button_if(request, shared.APPROVE, label, admin_url(Charge, "approve_many", **filters), primary=True)
