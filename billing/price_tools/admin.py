"""The price tools' pages. They are added to the admin of tariffs, versions and contracts."""

from collections.abc import Iterable, Iterator
from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from django.utils.translation import gettext_noop

from billing.price_tools.blocks import impact_blocks, notice_blocks, price_table_blocks, simulation_blocks
from billing.price_tools.forms import ComparisonForm, NoticeForm, PriceTableForm
from billing.price_tools.impact import assess_impact
from billing.price_tools.notice import gather_notice
from billing.price_tools.notice_pdf import render_notice, render_price_table
from billing.price_tools.price_table import gather_price_table
from billing.price_tools.simulator import options_of, simulate
from contracts.models import Contract
from contracts.models.contracts import QUANTITY_FIELDS
from office import audit
from office.admin.blocks import Block, Button, Notice
from office.admin.forms import style
from office.admin.pages import FormPage, Page, download
from office.hooks import admin_pages
from tariffs.engine.periods import Month
from tariffs.hooks import publish_previews
from tariffs.models import Supplier, Tariff, TariffVersion
from tariffs.pricebook import PriceBook


@publish_previews.connect
def impact_preview(draft: TariffVersion, user: Any) -> Iterator[Block]:
    # It names customers and their bills, which a publisher need not be allowed to see.
    if user.has_perms(("tariffs.view_tariffversion", "billing.view_charge")):
        yield from impact_blocks(assess_impact(draft, actor=user))
    else:
        yield Notice(_("Impact on past bills"), [_("Only those who may view charges can see this.")], "warning")


@admin_pages(TariffVersion).connect
class ImpactPage(Page):
    """Lets the editor see it too, before asking a colleague to publish."""

    slug, title, permissions = "impact", _("Impact preview"), ("tariffs.view_tariffversion",)

    @classmethod
    def offered(cls, record: TariffVersion) -> bool:
        return not record.is_published

    def buttons(self) -> Iterator[Button]:
        yield Button(_("Back"), self.back_url())

    def blocks(self) -> Iterable[Block]:
        return impact_preview(self.record, self.user)


@admin_pages(Contract).connect
class SimulatorPage(Page):
    slug, title, permissions = "simulate", _("Compare tariffs"), ("billing.view_charge",)

    def get(self, request: HttpRequest) -> HttpResponse:
        contract, today = self.record, timezone.localdate()
        offered = PriceBook().in_force_on(contract.tariff.supplier_id, today).values()
        form = ComparisonForm(request.GET, [each.definition for each in offered], options_of(contract, today))
        form.full_clean()
        assumed = {name: value for name in QUANTITY_FIELDS if (value := form.cleaned_data.get(name)) is not None}
        options = form.options() if form.is_valid() and form.has_options else None
        blocks = [*simulation_blocks(simulate(contract, today, actor=self.user, assumed=assumed, options=options))]
        hint = _(
            "Other tariffs take this contract's quantities, and its actual usage where it has no monthly volumes. "
            "Enter quantities below to try others. Nothing is saved."
        )
        blocks.append(Notice(_("Contract quantities"), [hint]))
        for field in form.fields.values():
            style(field)
        return self.show(blocks=blocks, form=form, method="get", submit=_("Compare again"))


@admin_pages(Tariff).connect
class PriceNoticePage(FormPage):
    slug, title, permissions = "price_notice", _("Notice of unit prices"), ("tariffs.view_tariffversion",)
    of_record, submit = False, _("Download the PDF")

    def blocks(self) -> Iterator[Block]:
        yield Notice("", [_("The adjusted unit prices of a supplier's tariffs for one month, to post for customers.")])

    def make_form(self, **kwargs: Any) -> NoticeForm:
        suppliers = list(Supplier.in_use().values_list("pk", flat=True)[:2])
        initial = {
            "month": Month.of(timezone.localdate()) + 1,
            "supplier": suppliers[0] if len(suppliers) == 1 else None,
        }
        return NoticeForm(initial=initial, **kwargs)

    def show_form(self, form: forms.BaseForm, **context: Any) -> HttpResponse:
        chosen = form.cleaned_data if form.is_bound else form.initial
        results: list[Block] = []
        if month := chosen.get("month"):
            for supplier in [chosen["supplier"]] if form.is_valid() else Supplier.in_use():
                results += notice_blocks(gather_notice(supplier, month, actor=self.user))
        return super().show_form(form, preview=_("Preview"), results=results)

    def perform(self, form: NoticeForm) -> HttpResponse:
        if "preview" in self.request.POST:
            return self.show_form(form)
        supplier, month = form.cleaned_data["supplier"], form.cleaned_data["month"]
        notice = gather_notice(supplier, month, actor=self.user)
        pdf = render_notice(notice, timezone.localdate(), partial=form.cleaned_data["partial"])
        audit.record(self.user, gettext_noop("Downloaded a notice of unit prices"), supplier, month=month)
        return download(pdf, f"unit-prices-{supplier.code}-{month}.pdf", "application/pdf")


@admin_pages(Tariff).connect
class PriceTablePage(FormPage):
    slug, title, permissions = "price_table", _("Price by usage"), ("tariffs.view_tariffversion",)
    submit = _("Download the PDF")

    @classmethod
    def offered(cls, record: Tariff) -> bool:
        return record.versions.filter(state=TariffVersion.State.PUBLISHED).exists()

    def blocks(self) -> Iterator[Block]:
        yield Notice("", [_("What a month's gas costs under this tariff, for each usage, to hand to customers.")])

    def make_form(self, **kwargs: Any) -> PriceTableForm:
        initial = {"month": Month.of(timezone.localdate()), **self.request.GET.dict()}
        return PriceTableForm(self.record, initial=initial, **kwargs)

    def show_form(self, form: forms.BaseForm, **context: Any) -> HttpResponse:
        return super().show_form(form, preview=_("Preview"), **context)

    def perform(self, form: PriceTableForm) -> HttpResponse:
        table = gather_price_table(self.record, actor=self.user, **form.arguments())
        if "preview" in self.request.POST:
            return self.show_form(form, results=list(price_table_blocks(table)))
        pdf = render_price_table(table, timezone.localdate())
        audit.record(self.user, gettext_noop("Downloaded a table of price by usage"), self.record, month=table.month)
        return download(pdf, f"price-by-usage-{self.record.code}-{table.month}.pdf", "application/pdf")
