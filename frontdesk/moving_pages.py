"""A move on one page, a move-in with no one leaving, and changing or cancelling either."""

from collections.abc import Iterator
from typing import Any

from django import forms
from django.contrib import messages
from django.db import transaction
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.utils import timezone
from django.utils.html import format_html
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from billing.models.items import UNFINISHED, Item
from contracts.eligibility import cautions
from contracts.models import Contract, SupplyPoint
from fieldwork import visits
from fieldwork.admin.visit_blocks import visit_table
from fieldwork.admin.visit_pages import OpenVisitPage
from fieldwork.finishing import Report, complete_visit
from fieldwork.models import Visit
from frontdesk import moving
from frontdesk.moving_forms import MoveForm, MoveInForm
from office.admin.blocks import Block, Button, Facts, Notice, admin_url, link
from office.admin.forms import ReasonForm
from office.admin.pages import FormPage
from office.errors import Refused
from office.hooks import admin_pages, record_blocks
from office.printable import print_warning
from tariffs.pricebook import PriceBook


def _warn_about(request: HttpRequest, opening: Visit) -> None:
    """None of it stops the booking: there is time to put it right before the day."""
    assert opening.contract
    contract = Contract.objects.get(pk=opening.contract.pk)
    warnings = list(cautions(contract, PriceBook(), timezone.localdate()))
    if obstacles := moving.obstacles(contract):
        warnings += [_("Complete its application before the opening."), *obstacles]
    warnings += filter(None, [print_warning(contract.customer.name + contract.supply_point.address)])
    if warnings:
        messages.warning(request, format_html("{}: {}", link(contract), " ".join(warnings)))


def _consequences(contract: Contract) -> Iterator[str]:
    yield _("The contract ends, and the billing address changes, when the closing visit is finished.")
    if contract.pays_by == Contract.PaymentMethod.DEBIT:
        yield _("The final bill is debited as usual. At a new home that we supply, the same account is used.")
    if contract.billing_group_id:
        yield _("The final bill goes with the billing group's. A new site of the same supplier joins the group.")
    if contract.years.exists() and contract.has_business_year():
        yield _("Ending it early may owe compensation. “End the contract” has a preview, and the other causes.")
    if contract.options.filter(last_day=None).exists():
        yield _("Its options end with it. Choose them again on the new contract.")
    theirs = {"contract__supply_point": contract.supply_point_id, "contract__customer": contract.customer_id}
    for item in Item.objects.filter(UNFINISHED, **theirs):
        text = (
            _("{}: its remaining months are still billed.") if item.last_month else _("{}: it ends with the contract.")
        )
        yield format_html(_("{}: it is still billed.") if item.last_month == item.first_month else text, link(item))


@admin_pages(Contract).connect
class MovePage(FormPage):
    """Once the move is booked, the same page shows it and changes its days."""

    slug, title, permissions = "move", gettext_lazy("Move"), (visits.ADD,)
    template_name = "frontdesk/moving.html"
    record: Contract

    @classmethod
    def offered(cls, record: Contract) -> bool:
        return visits.can_close(record)

    def make_form(self, **kwargs: Any) -> forms.Form:
        self.closing = visits.open_visits().filter(contract=self.record, kind=Visit.Kind.CLOSING).first()
        if not self.closing:
            if not visits.can_close(self.record):
                raise Refused(_("Contract %(contract)s is not running.") % {"contract": self.record})
            self.submit = _("Book the move")
            return MoveForm(self.record, **kwargs)
        form, self.submit = forms.Form(**kwargs), _("Change the days")
        self.booked = {f"day_{each.pk}": each for each in moving.visits_of(self.closing) if each.is_open}
        for name, visit in self.booked.items():
            label = f"{visit.get_kind_display()}: {visit.supply_point.address}"
            form.fields[name] = forms.DateField(label=label, initial=visit.day)
        return form

    def buttons(self) -> Iterator[Button]:
        if self.closing:
            site = self.record.supply_point_id
            if not visits.open_visits().filter(supply_point=site, kind=Visit.Kind.OPENING).exists():
                yield Button(_("Add the next tenant"), admin_url(Contract, MoveInPage.slug, supply_point=site))
            yield Button(CancelPage.title, admin_url(self.closing, CancelPage.slug))

    def blocks(self) -> Iterator[Block]:
        contract, closing = self.record, self.closing
        facts: list[Any] = [(_("customer"), contract.customer), (_("supply point"), contract.supply_point)]
        if closing and closing.forwarding_address:
            facts.append(
                (_("The final bill goes to"), f"〒{closing.forwarding_postal_code} {closing.forwarding_address}")
            )
        else:
            facts.append((_("billing address"), contract.customer.address))
        yield Facts("", facts, half=True)
        yield Notice("", list(_consequences(contract)), half=True)
        if closing:
            yield visit_table(_("Visits"), moving.visits_of(closing), self.user)

    def perform(self, form: Any) -> HttpResponseBase:
        if self.closing:
            moving.redate_move({visit: form.cleaned_data[name] for name, visit in self.booked.items()}, actor=self.user)
            return self.done(_("The days are saved."), self.request.path)
        closing = moving.book_move(self.record, **form.move(), actor=self.user)
        for opening in closing.openings.all():
            _warn_about(self.request, opening)
        return self.done(_("The move is booked."), self.request.path)


@admin_pages(Contract).connect
class MoveInPage(FormPage):
    slug, title, permissions = "move_in", gettext_lazy("Move in"), (visits.ADD,)
    of_record, primary, template_name = False, True, MovePage.template_name
    submit = gettext_lazy("Book the move-in")

    def make_form(self, **kwargs: Any) -> MoveInForm:
        initial = {name: key for name in ("customer", "supply_point") if (key := self._key(name))}
        return MoveInForm(initial=initial | ({"who": "existing"} if "customer" in initial else {}), **kwargs)

    def _key(self, name: str) -> str:
        given = self.request.GET.get(name, "")
        return given if given.isascii() and given.isdecimal() and len(given) < 18 else ""

    def perform(self, form: MoveInForm) -> HttpResponse:
        arrival = form.arrival("", form.customer(), *form.site())
        with transaction.atomic():
            visit = moving.move_in(arrival, actor=self.user)
            if arrival.meter and form.cleaned_data["opened"]:
                report = Report(
                    day=visit.day, dials={arrival.meter: arrival.meter.initial_reading}, safety_checked=True
                )
                visit = complete_visit(visit, report, actor=self.user, today=timezone.localdate())
        assert visit.contract
        _warn_about(self.request, visit)
        if not visit.is_open:
            return self.done(_("The contract is activated."), admin_url(visit.contract))
        return self.done(_("Booked: %(visit)s.") % {"visit": visit}, admin_url(visit))


@record_blocks(SupplyPoint).connect
def move_in_button(request: HttpRequest, site: SupplyPoint) -> Iterator[Button]:
    if MoveInPage.allows(request.user) and not site.contracts.filter(end_date=None).exists():
        yield Button(MoveInPage.title, admin_url(Contract, MoveInPage.slug, supply_point=site.pk), primary=True)


@admin_pages(Visit).connect
class CancelPage(OpenVisitPage):
    slug, title, form_class = "cancel_move", gettext_lazy("Cancel the move"), ReasonForm

    @classmethod
    def offered(cls, record: Visit) -> bool:
        return record.is_open and record.kind in (Visit.Kind.OPENING, Visit.Kind.CLOSING)

    def blocks(self) -> Iterator[Block]:
        note = _("These visits are called off, and their applications are deleted. New customers and sites are kept.")
        waiting = [each for each in moving.visits_of(self.record) if each.is_open]
        yield visit_table(_("Visits"), waiting, self.user, note=note)

    def perform(self, form: ReasonForm) -> HttpResponse:
        moving.cancel_move(self.record, reason=form.cleaned_data["reason"], actor=self.user)
        return self.done(_("The move is cancelled."))
