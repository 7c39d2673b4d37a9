"""How visits are shown: in a table, on their own page, and on the pages of what they are about."""

from collections.abc import Iterable, Iterator
from decimal import Decimal
from typing import Any

from django.http import HttpRequest
from django.utils import timezone
from django.utils.html import format_html, format_html_join
from django.utils.translation import gettext as _

from contracts.models import Contract, Meter, SupplyPoint
from fieldwork import visits
from fieldwork.models import Visit
from office.admin.blocks import Block, Facts, Notice, Table, Tone, admin_url, badge, link, shown, unbroken
from office.hooks import record_blocks
from payments.models import Stop

State = Visit.State
TONES: dict[str, Tone] = {State.BOOKED: "info", State.REFERRED: "warning", State.DONE: "good"}
RELATED = ("supply_point", "contract__customer", "meter", "assignee")


def state_badge(visit: Visit) -> str:
    return badge(visit.get_state_display(), TONES.get(visit.state, "plain"))


def person(user: Any) -> str:
    return user.get_full_name() or user.username if user else ""


def lines(*texts: object) -> str:
    return format_html_join("", "<div>{}</div>", ([text] for text in texts if text))


def remarks(visit: Visit, caution: str) -> str:
    warning = caution and format_html("<strong>⚠ {}</strong>", caution)
    return lines(warning, visit.outcome, visit.note)


def visit_table(title: Any, found: Iterable[Visit], user: Any, **more: Any) -> Table:
    """Load them with `RELATED`."""
    found = list(found)
    cautions, acts, rows = visits.cautions(found, timezone.localdate()), user.has_perm(visits.CHANGE), []
    for visit in found:
        customer = visit.contract.customer if visit.contract else None
        steps = [(_("Finish the visit"), "finish"), (_("Rebook"), "rebook")] if acts and visit.is_open else []
        what = lines(unbroken(link(visit, visit.get_kind_display())), unbroken(visit.when))
        rows.append(
            [
                format_html('<div class="k-visit-row">{}</div>', what),
                lines(customer and link(customer, customer.name), visit.supply_point.address, visit.meter),
                person(visit.assignee) or (badge(_("Nobody yet"), "warning") if visit.is_open else ""),
                lines(state_badge(visit), remarks(visit, cautions.get(visit.pk, ""))),
                lines(*(unbroken(link(admin_url(visit, slug), label)) for label, slug in steps)),
            ]
        )
    return Table(title, [_("visit"), _("customer"), _("visited by"), _("state"), ""], rows, **more)


def visit_blocks(visit: Visit) -> Iterator[Block]:
    if caution := visits.cautions([visit], timezone.localdate()).get(visit.pk):
        yield Notice("", [caution], "bad")
    if visit.state == State.REFERRED:
        yield Notice(visit.get_state_display(), [visit.outcome, _("Finish it, rebook it or call it off.")], "warning")
    customer, site = visit.contract.customer if visit.contract else None, visit.supply_point
    forwarding = visit.forwarding_address and f"〒{visit.forwarding_postal_code} {visit.forwarding_address}"
    facts = [
        (_("state"), state_badge(visit)),
        (_("day of the visit"), visit.when),
        (_("visited by"), person(visit.assignee)),
        (_("customer"), customer),
        (_("phone"), customer and customer.phone),
        (_("supply point"), site),
        (_("note on access"), site.access_note),
        (_("contract"), visit.contract),
        (_("meter"), visit.meter),
        (_("stop for non-payment"), visit.stop),
        (_("forwarding address"), forwarding),
        (_("reason"), visit.reason),
        (_("note"), visit.note),
    ]
    yield Facts(visit.get_kind_display(), facts, half=True)
    if visit.visited_on or visit.outcome:
        dials = [(_("Dial of meter %(meter)s") % {"meter": n}, shown(Decimal(v))) for n, v in visit.dials.items()]
        found = [(_("visited on"), visit.visited_on), (_("reported by"), person(visit.reported_by)), *dials]
        found += [(_("safety check passed"), _("Yes") if visit.safety_checked else ""), (_("note"), visit.outcome)]
        yield Facts(_("outcome"), found, half=True)


@record_blocks(Contract).connect
@record_blocks(SupplyPoint).connect
@record_blocks(Meter).connect
@record_blocks(Stop).connect
def booked_visits(request: HttpRequest, record: Contract | SupplyPoint | Meter | Stop) -> Iterator[Block]:
    waiting = record.visits.filter(state__in=Visit.OPEN).select_related("assignee")
    if request.user.has_perm("fieldwork.view_visit") and waiting:
        texts = [format_html("{} {} {}", link(each), person(each.assignee), state_badge(each)) for each in waiting]
        yield Notice(_("Visits"), texts)
