"""The dashboard page: what must be done today."""

from collections.abc import Iterator
from datetime import datetime
from typing import Any

from django.http import HttpRequest
from django.utils import timezone
from django.utils.html import format_html
from django.utils.translation import gettext as _

from billing.admin.charge_blocks import fix_url
from billing.admin.deliveries import pause_notice
from billing.admin.waiting import GROUPS_NAMED, waiting_notices
from billing.charges.waiting import waiting_groups
from billing.models import Charge, Risk
from billing.models.charges import Hold
from contracts.models import Contract
from fieldwork.admin.entries import phone_notice, waiting_notice
from frontdesk.dashboard.backups import backup_notice
from frontdesk.dashboard.figures import Figures
from frontdesk.dashboard.first_steps import first_steps
from frontdesk.dashboard.follow_ups import follow_up_blocks
from frontdesk.dashboard.gas import gas_blocks
from frontdesk.dashboard.month_steps import month_steps
from frontdesk.dashboard.snapshot import current_figures
from frontdesk.dashboard.visits import seal_blocks, visit_blocks
from office import heartbeats
from office.admin.blocks import Bar, Block, Chart, Notice, Table, admin_url, link, shown, yen
from office.roles import READ_METERS
from payments.models import OpenItem
from tariffs.engine.periods import Month
from tariffs.engine.text import Message

# The dashboard shows totals from all of these, so it needs every permission.
NEEDED = ("billing.view_charge", "contracts.view_contract", "payments.view_openitem")
SIGNS_OF_WORK = ("running", "applications", "owed", "held", "concessions")


def dashboard(request: HttpRequest, context: dict[str, Any]) -> dict[str, Any]:
    title = _("Today, %(day)s") % {"day": shown(timezone.localdate())}
    blocks = list(_blocks(request))
    if request.user.has_perms(NEEDED) and (backup := backup_notice(request.user)):
        blocks.insert(len(blocks) if backup.tone == "plain" else 0, backup)
    return context | {"title": _("Today's work"), "heading": title, "blocks": blocks}


def _blocks(request: HttpRequest) -> Iterator[Block]:
    yield from phone_notice(request.user)
    if silent := heartbeats.silent():
        title = _("Not running: %(names)s") % {"names": ", ".join(map(_, silent))}
        advice = _("Drafts, PDFs and emails wait until it runs. Ask your administrator to start `kenshin serve`.")
        yield Notice(title, [advice], "bad")
    yield from pause_notice(request.user)
    yield from follow_up_blocks(request.user, timezone.localdate())
    yield from visit_blocks(request.user, timezone.localdate())
    yield from waiting_notice(request.user)
    if not request.user.has_perms(NEEDED):
        if not request.user.has_perm(READ_METERS):
            yield Notice("", [_("Choose a page from the menu. If it is empty, ask an administrator for a role.")])
        return
    yield from first_steps(request.user)
    figures, counted_at = current_figures(afresh="afresh" in request.GET)
    yield from gas_blocks(figures["gas"])
    yield from seal_blocks(figures["seals"])
    if not (figures["drafts"]["count"] or any(figures[name] for name in SIGNS_OF_WORK)):
        return
    steps = month_steps(figures)
    steps.note = _as_of(counted_at)
    yield steps
    if figures["missing_prices"]:
        yield Notice(_("Missing prices"), [_missing(*each) for each in figures["missing_prices"]], "warning")
    if ids := figures["waiting_groups"]:
        waiting = waiting_groups(Charge.objects.filter(contract__billing_group__in=ids[:GROUPS_NAMED]))
        yield from waiting_notices(request.user, waiting, len(ids))
    held = sorted(figures["held"].items(), key=lambda pair: -pair[1])
    rows = [(link(admin_url(Charge, state="held", hold=cause), Hold(cause).label), count) for cause, count in held]
    yield Table(_("Held charges"), [_("cause"), _("count")], rows, empty=_("Nothing is held."), half=True)
    yield _to_watch(figures)
    yield from _charts(figures["sales"])


def _as_of(counted_at: datetime | None) -> str:
    if counted_at is None:
        return ""
    counted = _("Counted at %(time)s.") % {"time": f"{timezone.localtime(counted_at):%H:%M}"}
    return format_html("{} {}", counted, link("?afresh", _("Count again")))


def _missing(message: list[Any], fix: list[Any]) -> str:
    return format_html("{} {}", Message.from_json(message).render(_), link(fix_url(Charge(fix=fix)), _("Enter it")))


def _to_watch(figures: Figures) -> Table:
    overdue, risks = figures["overdue"], figures["risks"]
    rows = [
        (link(admin_url(OpenItem, "overdue"), _("Overdue invoices")), overdue["count"], yen(overdue["total"])),
        (link(admin_url(Risk), _("Contracts heading for compensation")), risks["count"], yen(risks["total"])),
        (link(admin_url(Contract, "renewals"), _("Terms that end by next month")), figures["renewals"], ""),
        (link(admin_url(Contract, status="applied"), _("Applications to activate")), figures["applications"], ""),
    ]
    return Table(_("To watch"), ["", _("count"), _("amount")], rows, half=True)


def _charts(sales: list[list[Any]]) -> Iterator[Chart]:
    for index, titles in (
        (1, {1: _("Gas billed (m³)"), 1000: _("Gas billed (thousand m³)")}),
        (2, {1000: _("Gas sales (thousand yen)"), 10**6: _("Gas sales (million yen)")}),
    ):
        if highest := max(row[index] or 0 for row in sales):
            # The smallest unit in which the figures fit above their bars.
            unit = next((unit for unit in titles if highest // unit < 10_000), max(titles))
            bars = [Bar(Month.parse(row[0]), row[index] and row[index] // unit) for row in sales]
            yield Chart(titles[unit], bars, note=_("Approved gas charges and any history, by usage month."), half=True)
