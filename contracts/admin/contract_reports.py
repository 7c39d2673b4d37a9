"""Pages about contracts that change nothing: coming renewals, and what a load meter recorded."""

from collections.abc import Iterable
from typing import Any

from django.core.paginator import Paginator
from django.utils import timezone
from django.utils.html import format_html, format_html_join
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from contracts.admin.base import add_button
from contracts.billing_data import load_billing_data
from contracts.lapses import lapsed_contracts
from contracts.load_profile import Profile, load_profile
from contracts.models import AgreedFigure, Contract, LoadValue
from contracts.reading_calendar import ReadingCalendar
from contracts.renewal import terms_ending_by
from office.admin.blocks import Block, Button, Table, badge
from office.admin.pages import Page
from office.local_dates import local, local_span
from tariffs.engine.periods import DAY, Month, Period
from tariffs.pricebook import PriceBook

MONTHS_AHEAD, PER_PAGE, SHOWN_PERIODS, SHOWN_GAPS = 3, 100, 13, 5


class RenewalsPage(Page):
    slug, title, permissions = "renewals", gettext_lazy("Coming renewals"), ("contracts.view_contract",)
    of_record = False

    def blocks(self) -> Iterable[Block]:
        last, calendar = Month.of(timezone.localdate()) + MONTHS_AHEAD, ReadingCalendar(PriceBook())
        due = terms_ending_by(last).select_related("customer", "supply_point", "tariff").order_by("term_ends", "number")
        page = Paginator(due, PER_PAGE).get_page(self.request.GET.get("p"))
        buttons = [Button(_("Previous"), f"?p={page.previous_page_number()}")] if page.has_previous() else []
        buttons += [Button(_("Next"), f"?p={page.next_page_number()}")] if page.has_next() else []
        lapsed = set(lapsed_contracts().values_list("pk", flat=True))
        yield Table(
            _("Terms that end by %(month)s: %(count)s") % {"month": local(last), "count": page.paginator.count},
            [_("contract"), _("customer"), _("tariff"), _("last usage month"), _("last reading"), _("then")],
            [
                (
                    contract,
                    contract.customer.name,
                    str(contract.tariff),
                    contract.term_ends,
                    contract.term_ends and calendar.date_in(contract, contract.term_ends),
                    badge(_("Renews"), "good")
                    if contract.renews and contract.pk not in lapsed
                    else badge(_("Ends"), "warning"),
                )
                for contract in page
            ],
            buttons=buttons,
            note=_("A contract renews on the same terms. If someone objects, open it and untick “renews each year”."),
        )


class LoadPage(Page):
    slug, title, permissions = "load", gettext_lazy("Load data"), ("contracts.view_loadvalue",)

    @classmethod
    def offered(cls, record: Contract) -> bool:
        return LoadValue.objects.filter(meter__supply_point=record.supply_point_id).exists()

    def buttons(self) -> Iterable[Button]:
        add = add_button(self.request, AgreedFigure, _("Add an agreed figure"), contract=self.record.pk)
        return [Button(_("Back"), self.back_url()), *add]

    def blocks(self) -> Iterable[Block]:
        timeline, yesterday = load_billing_data([self.record])[0].timeline, timezone.localdate() - DAY
        periods = [(local(each.period.month), each.period) for each in timeline.periods[-SHOWN_PERIODS:]]
        if timeline.open_from and timeline.open_from <= yesterday:
            periods.append((_("not read yet"), Period(timeline.open_from, yesterday)))
        yield Table(
            "",
            [_("usage month"), _("period"), _("hourly maximum"), _("daytime volume"), _("night volume"), _("gaps")],
            [
                [month, local_span(period.start, period.end), *_figures(load_profile(timeline.meters, period))]
                for month, period in reversed(periods)
            ],
            note=_("In m³. Daytime is 07:00–22:00. With gaps the figures are lower bounds, and are not billed from."),
        )


def _figures(profile: Profile | None) -> list[Any]:
    if not profile:
        return [None, None, None, badge(_("No data"))]
    gaps = badge(_("Complete"), "good")
    if profile.gaps:
        count = badge(_("Gaps: %(count)s") % {"count": len(profile.gaps)}, "warning")
        listed = format_html_join("", "<p>{}</p>", ((gap,) for gap in profile.gaps[:SHOWN_GAPS]))
        gaps = format_html("{}{}", count, listed)
    return [profile.max_hourly, profile.daytime, profile.night, gaps]
