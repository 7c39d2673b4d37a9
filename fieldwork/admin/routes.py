"""A route's month: how far it is read, its paper, its file and its reading slips."""

from collections.abc import Iterable
from functools import cached_property

from django.http import HttpRequest, HttpResponse
from django.template.response import TemplateResponse
from django.utils import timezone, translation
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from billing.documents.content import wording
from contracts.admin.rounds import MonthPage
from contracts.imports.readings import ReadingResource
from contracts.models import Reading, Route
from fieldwork.models import PhoneEntry
from fieldwork.route_lines import RouteLine, route_file, route_lines
from fieldwork.slip_pdfs import SLIPS_A_FILE, contracts_read, slips_pdf
from office.admin.blocks import Block, Button, Table, admin_url, link, unbroken
from office.admin.pages import download
from office.batches import batched
from office.hooks import admin_pages
from office.local_dates import local


class RoutePage(MonthPage):
    of_record, has_button, permissions = True, False, ("contracts.view_customer",)

    @cached_property
    def lines(self) -> list[RouteLine]:
        return route_lines(self.record, self.month, timezone.localdate())

    def url(self, page: str, **more: object) -> str:
        return admin_url(self.record, page, month=self.month, **more)


@admin_pages(Route).connect
class RouteMonthPage(RoutePage):
    slug, title = "month", gettext_lazy("Papers and progress")
    has_button = primary = True

    def buttons(self) -> Iterable[Button]:
        yield from self.other_months()
        yield Button(PaperPage.title, self.url(PaperPage.slug))
        yield Button(FilePage.title, self.url(FilePage.slug))
        if self.user.has_perms(ReadingResource.permissions()):
            yield Button(_("Import the filled-in file"), admin_url(Reading, "import_readings"))
        yield Button(_("From the readers' phones"), admin_url(PhoneEntry))

    def blocks(self) -> Iterable[Block]:
        if SlipsPage.allows(self.user):
            yield self._slips()
        read = sum(bool(line.reading) for line in self.lines)
        progress = _("read: %(read)s of %(all)s") % {"read": read, "all": len(self.lines)}
        yield Table(
            f"{self.record} · {local(self.month)} · {progress}",
            [_("customer"), _("address"), _("meter"), _("planned for"), _("Previous reading"), _("dial")],
            [self._row(line) for line in self.lines],
            empty=_("No meter of this route is to be read in this month."),
        )

    def _row(self, line: RouteLine) -> list[object]:
        dial = line.reading and (_("Estimated") if line.reading.value is None else line.reading.value)
        who = link(line.contract.customer, unbroken(line.contract.customer.name))
        return [
            who,
            unbroken(line.site.address),
            line.meter,
            unbroken(local(line.planned)),
            line.expectation.previous,
            dial,
        ]

    def _slips(self) -> Table:
        rows = [
            (
                f"{some[0].customer.name} – {some[-1].customer.name}",
                len(some),
                link(self.url(SlipsPage.slug, part=part), unbroken(_("A4, three a sheet"))),
                link(self.url(SlipsPage.slug, part=part, roll=1), unbroken(_("58 mm roll"))),
            )
            for part, some in enumerate(batched(contracts_read(self.lines), SLIPS_A_FILE))
        ]
        empty = _("A site gets its slip once all its meters are read.")
        return Table(SlipsPage.title, [_("customers"), _("count"), "PDF", ""], rows, empty=empty)


@admin_pages(Route).connect
class PaperPage(RoutePage):
    slug, title = "paper", gettext_lazy("Paper route")

    def get(self, request: HttpRequest) -> HttpResponse:
        heading = f"検針順路 {self.record}　{wording.month(self.month)}分"
        context = {"route": self.record, "heading": heading, "lines": self.lines}
        return TemplateResponse(request, "fieldwork/paper_route.html", context)


@admin_pages(Route).connect
class FilePage(RoutePage):
    slug, title = "file", gettext_lazy("File for a terminal")

    def get(self, request: HttpRequest) -> HttpResponse:
        japanese = translation.get_language() == "ja"
        content = route_file(self.record, self.month, today=timezone.localdate(), actor=self.user, japanese=japanese)
        return download(b"".join(content), f"route-{self.record.code}-{self.month}.csv", "text/csv; charset=utf-8")


@admin_pages(Route).connect
class SlipsPage(RoutePage):
    slug, title, permissions = "slips", gettext_lazy("Reading slips"), ("billing.view_charge",)

    def get(self, request: HttpRequest) -> HttpResponse:
        parts = {str(part): some for part, some in enumerate(batched(contracts_read(self.lines), SLIPS_A_FILE))}
        part, roll = request.GET.get("part", "0"), "roll" in request.GET
        today = timezone.localdate()
        pdf = slips_pdf(self.record, parts.get(part, []), self.month, roll=roll, today=today, actor=self.user)
        return download(pdf, f"slips-{self.record.code}-{self.month}-{part}.pdf", "application/pdf", inline=True)
