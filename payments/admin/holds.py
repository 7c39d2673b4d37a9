"""Promises, welfare marks and instalments, on the customer's page."""

from collections.abc import Iterator
from datetime import date
from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from contracts.models import Customer
from office.admin.blocks import Block, Facts, Notice, Table, badge, shown, yen, yen_text
from office.admin.forms import ReasonForm, limit_years
from office.admin.pages import FormPage
from office.errors import Refused
from office.hooks import admin_pages, record_blocks
from payments import holds, instalments
from payments.admin.arrears import held_by, stage
from payments.admin.base import supplier_field, yen_field
from payments.debts import debts_of
from payments.models import InstalmentPlan, OpenItem, Promise, Stop, WelfareMark


def _owed(customer: Customer) -> Any:
    return OpenItem.objects.filter(customer=customer, remaining__gt=0)


class PromiseForm(forms.Form):
    pay_by = forms.DateField(
        label=gettext_lazy("Will pay by"), help_text=gettext_lazy("Letters and stops are held to the end of that day.")
    )
    note = forms.CharField(label=gettext_lazy("Note"), max_length=500)


@admin_pages(Customer).connect
class PromisePage(FormPage):
    slug, title, permissions = "promise", gettext_lazy("Record a promise to pay"), ("payments.add_promise",)

    @classmethod
    def offered(cls, record: Customer) -> bool:
        return bool(_owed(record).exists())

    def make_form(self, **kwargs: Any) -> PromiseForm:
        form = PromiseForm(**kwargs)
        form.fields["supplier"] = supplier_field(_owed(self.record), _("The customer owes nothing."))
        return form

    def perform(self, form: PromiseForm) -> HttpResponse:
        holds.record_promise(self.record, **form.cleaned_data, actor=self.user, today=timezone.localdate())
        return self.done(_("The promise is recorded."))


@admin_pages(Customer).connect
class WelfarePage(FormPage):
    slug, title, permissions = "welfare", gettext_lazy("Set a welfare mark"), ("payments.add_welfaremark",)
    form_class = ReasonForm

    @classmethod
    def offered(cls, record: Customer) -> bool:
        return not WelfareMark.in_force().filter(customer=record).exists()

    def blocks(self) -> Iterator[Block]:
        yield Notice("", [_("Until it is lifted, the customer gets no letter and no stop. All staff see the reason.")])

    def perform(self, form: ReasonForm) -> HttpResponse:
        holds.mark_welfare(self.record, reason=form.cleaned_data["reason"], actor=self.user)
        return self.done(_("The welfare mark is set."))


class ProposalForm(forms.Form):
    count = forms.IntegerField(
        label=gettext_lazy("Monthly instalments"), min_value=1, max_value=instalments.MOST_PARTS, initial=3
    )
    first = forms.DateField(label=gettext_lazy("The first is due on"), initial=timezone.localdate)


@admin_pages(Customer).connect
class InstalmentsPage(FormPage):
    """The query string asks for a proposal, whose days and amounts can then be changed."""

    slug, title, permissions = "instalments", gettext_lazy("Agree instalments"), ("payments.add_instalmentplan",)

    @classmethod
    def offered(cls, record: Customer) -> bool:
        return instalments.plannable(record).exists()

    def proposal(self) -> ProposalForm:
        form = ProposalForm(self.request.GET if "count" in self.request.GET else None)
        nothing = _("The customer has no unpaid invoice, apart from any whose money is on its way.")
        form.fields["supplier"] = supplier_field(instalments.plannable(self.record), nothing)
        limit_years(form.fields["first"])
        return form

    def get(self, request: HttpRequest) -> HttpResponseBase:
        if (proposal := self.proposal()).is_valid():
            return super().get(request)
        return self.show_form(proposal, method="get", submit=_("Propose equal parts"))

    def make_form(self, **kwargs: Any) -> forms.Form:
        if not (proposal := self.proposal()).is_valid():
            raise Refused(_("It changed after you saw it. Look at it again."))
        self.asked, form = proposal.cleaned_data, forms.Form(**kwargs)
        total = sum(
            each.remaining for each in instalments.plannable(self.record).filter(supplier=self.asked["supplier"])
        )
        for number, (day, amount) in enumerate(
            instalments.equal_parts(total, self.asked["count"], self.asked["first"]), 1
        ):
            label = _("Instalment %(number)s is due on") % {"number": number}
            form.fields[f"day_{number}"] = forms.DateField(label=label, initial=day.isoformat())
            form.fields[f"amount_{number}"] = yen_field()
            form.initial[f"amount_{number}"] = amount
        form.fields["note"] = forms.CharField(label=_("Note"), max_length=500, required=False)
        return form

    def blocks(self) -> Iterator[Block]:
        items = instalments.plannable(self.record).select_related("entry__invoice", "supplier").order_by("pk")
        rows = [(each.entry.invoice, each.supplier.name, yen(each.remaining)) for each in items]
        yield Table(
            _("Unpaid, oldest first"),
            [_("invoice"), _("supplier"), _("outstanding")],
            rows,
            footer=(_("total"), "", yen(sum(each.remaining for each in items))),
            note=_("The plan takes the place of any earlier one. Later invoices are due as usual."),
        )

    def perform(self, form: forms.Form) -> HttpResponse:
        typed, today = form.cleaned_data, timezone.localdate()
        parts = [(typed[f"day_{each}"], typed[f"amount_{each}"]) for each in range(1, self.asked["count"] + 1)]
        instalments.agree_instalments(
            self.record, self.asked["supplier"], parts, note=typed["note"], actor=self.user, today=today
        )
        return self.done(_("The instalments are agreed."))


class LiftForm(ReasonForm):
    hold = forms.ChoiceField(label=gettext_lazy("Held by"), widget=forms.RadioSelect)
    field_order = ("hold", "reason")


@admin_pages(Customer).connect
class LiftPage(FormPage):
    slug, title = "lift_hold", gettext_lazy("Lift a hold")
    permissions = (*PromisePage.permissions, *WelfarePage.permissions, *InstalmentsPage.permissions)

    @classmethod
    def offered(cls, record: Customer) -> bool:
        return bool(holds.holds_of(record, timezone.localdate()))

    def make_form(self, **kwargs: Any) -> LiftForm:
        found = holds.holds_of(self.record, timezone.localdate())
        self.listed = {f"{each._meta.model_name}:{each.pk}": each for each in found}
        if not self.listed:
            raise Refused(_("The customer has no promise, welfare mark or instalments."))
        form = LiftForm(**kwargs)
        hold: Any = form.fields["hold"]
        hold.choices = [(key, str(each)) for key, each in self.listed.items()]
        return form

    def perform(self, form: LiftForm) -> HttpResponse:
        typed = form.cleaned_data
        holds.lift_hold(self.listed[typed["hold"]], reason=typed["reason"], actor=self.user, today=timezone.localdate())
        return self.done(_("The hold is lifted."))


def _plan_table(plan: Any, today: date) -> Table:
    rows, paid = [], plan.total + plan.corrected_by - plan.left
    for each in plan.instalments.all():
        paid -= each.amount
        late = badge(_("Overdue"), "bad") if each.due_on < today else ""
        rows.append((shown(each.due_on), yen(each.amount), badge(_("Paid"), "good") if paid >= 0 else late))
    if plan.corrected_by:
        rows.append((_("changed by corrections"), yen(plan.corrected_by), ""))
    broken = _("Instalments are broken: %(amount)s behind") % {"amount": yen_text(plan.behind)}
    return Table(
        broken if plan.behind > 0 else _("Instalments are being kept"),
        [_("due on"), _("amount"), _("state")],
        rows,
        footer=(_("outstanding"), yen(plan.left), ""),
        note=plan.note,
        half=True,
    )


@record_blocks(Customer).connect
def arrears_blocks(request: HttpRequest, customer: Customer) -> Iterator[Block]:
    if not request.user.has_perm("payments.view_stop"):
        return
    today = timezone.localdate()
    for (_customer, supplier_id), debts in debts_of([customer.pk], today).items():
        open_stops = list(Stop.objects.filter(customer=customer, supplier=supplier_id, state__in=Stop.OPEN))
        facts = [
            (_("supplier"), debts[0].item.supplier.name),
            (_("overdue"), yen(sum(each.item.remaining for each in debts))),
            (_("state"), stage(debts, open_stops, today)),
            (_("Held by"), held_by(debts)),
        ]
        yield Facts(_("Arrears"), facts, half=True)
    for hold in holds.holds_of(customer, today):
        if not request.user.has_perm(f"payments.view_{hold._meta.model_name}"):
            continue
        if isinstance(hold, InstalmentPlan):
            yield _plan_table(hold, today)
        else:
            yield Notice(str(hold), [hold.note if isinstance(hold, Promise) else hold.reason])
