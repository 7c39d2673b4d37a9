"""The month as a sequence of steps, each with what is left of it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from django.utils.translation import gettext as _

from billing.models import Charge, ContractNotice, Correction, Delivery, PrintBatch, Run
from contracts.models import Concession, Contract, Reading
from frontdesk.dashboard.figures import Figures
from office.admin.blocks import Block, Tone, admin_url, link, yen_text
from office.local_dates import local
from payments.models import DebitRequest, OpenItem, RefundRequest, Reminder, Remittance, Stop, StorePayment, Transfer
from tariffs.engine.periods import Month
from tariffs.models import FuelPrice

Sent = Delivery.State
# A count, its label, and the URL of the page that deals with them.
Chore = tuple[int, Any, str]


class Step(NamedTuple):
    title: str
    url: str
    headline: str
    tone: Tone
    lines: Sequence[Any] = ()


@dataclass
class Steps(Block):
    template = "desk/steps.html"
    steps: Sequence[Step] = ()


def _lines(*chores: Chore) -> list[str]:
    counted = _("%(what)s: %(count)s")
    return [link(url, counted % {"what": what, "count": f"{count:,}"}) for count, what, url in chores if count]


def _out_of(done: int, total: int) -> str:
    return f"{min(done, total):,} / {total:,}"


def month_steps(figures: Figures) -> Steps:
    steps = [step(figures) for step in (_prices, _readings, _drafts, _approval, _delivery, _payment)]
    return Steps(_("Usage month %(month)s") % {"month": local(Month.parse(figures["month"]))}, steps)


def _prices(figures: Figures) -> Step:
    missing = len(figures["missing_prices"])
    headline = _("%(count)s missing") % {"count": missing} if missing else _("All entered")
    return Step(_("Prices"), admin_url(FuelPrice), headline, "bad" if missing else "good")


def _readings(figures: Figures) -> Step:
    read, meters, url = figures["read"], figures["meters"], admin_url(Reading, "rounds")
    lines = _lines((max(meters - read, 0), _("Not read yet"), url))
    return Step(_("Meter reading"), url, _out_of(read, meters), "info" if lines else "good", lines)


def _drafts(figures: Figures) -> Step:
    charged, read, held = figures["charged"], figures["read_sites"], sum(figures["held"].values())
    lines = _lines(
        (max(read - charged, 0), _("Read, not drafted"), admin_url(Run, "start")),
        (held, _("Held"), admin_url(Charge, state="held")),
    )
    tone: Tone = "bad" if held else "info" if lines else "good"
    return Step(_("Drafts"), admin_url(Run), _out_of(charged, figures["running"]), tone, lines)


def _approval(figures: Figures) -> Step:
    drafts, url = figures["drafts"], admin_url(Charge, state="draft")
    compensation = _("Compensation to review (%(total)s)") % {"total": yen_text(drafts["compensation_total"])}
    lines = _lines(
        (figures["ready"], _("Ready to approve"), admin_url(Charge, state="draft", flag="none", kind="routine")),
        (drafts["flagged"], _("Flagged"), admin_url(Charge, flag="any")),
        (drafts["compensation"], compensation, admin_url(Charge, state="draft", kind="compensation")),
        (figures["corrections"], _("Corrections"), admin_url(Correction, state="draft")),
        (figures["concessions"], _("Concessions"), admin_url(Concession, state__exact=Concession.State.WAITING)),
    )
    headline = yen_text(drafts["total"]) if drafts["count"] else _("To do") if lines else _("Nothing waits")
    return Step(_("Approval"), url, headline, "warning" if lines else "good", lines)


def _delivery(figures: Figures) -> Step:
    def count(*states: str, of: str = "deliveries") -> int:
        return sum(figures[of].get(state, 0) for state in states)

    troubles, stuck = count(*Delivery.TROUBLE), count(*Delivery.TROUBLE, of="notices")
    lines = _lines(
        (troubles, _("Not delivered"), admin_url(Delivery, state="trouble")),
        (count(Sent.RENDERING), Sent.RENDERING.label, admin_url(Delivery, state=Sent.RENDERING)),
        (count(Sent.TO_MAIL), Sent.TO_MAIL.label, admin_url(Delivery, state=Sent.TO_MAIL)),
        (count(Sent.TO_PRINT), Sent.TO_PRINT.label, admin_url(PrintBatch)),
        (count(Sent.PRINTED), _("Printed, not posted"), admin_url(PrintBatch)),
        (stuck, _("Notices not delivered"), admin_url(ContractNotice, state="trouble")),
        (count(ContractNotice.DUE, of="notices"), _("Notices to send"), admin_url(ContractNotice, state="due")),
        (count(Sent.TO_PRINT, Sent.PRINTED, of="notices"), _("Notices to post"), admin_url(PrintBatch)),
    )
    waiting = sum(figures["deliveries"].values()) + sum(figures["notices"].values())
    headline = _("%(count)s to go") % {"count": f"{waiting:,}"} if waiting else _("Nothing waits")
    tone: Tone = "bad" if troubles or stuck else "info" if lines else "good"
    return Step(_("Delivery"), admin_url(Delivery), headline, tone, lines)


def _payment(figures: Figures) -> Step:
    lines = _lines(
        (figures["to_debit"], _("Debits to request"), admin_url(DebitRequest)),
        (figures["left_out"], _("Left out of debit requests"), admin_url(DebitRequest, "left_out")),
        (figures["mandates"], _("Mandates applied for"), admin_url(Contract, mandate="applied")),
        (figures["open_requests"], DebitRequest.State.OPEN.label, admin_url(DebitRequest)),
        (figures["transfers"], _("Unmatched transfers"), admin_url(Transfer, "queue")),
        (figures["store_payments"], _("Store payments to check"), admin_url(StorePayment, attention="check")),
        (figures["remittances"], _("Remittances to reconcile"), admin_url(Remittance)),
        (figures["letters"], _("Reminders to release"), admin_url(Reminder, state__exact="draft")),
        (figures["visits"]["to_reconnect"], _("Reconnect today"), arrears := admin_url(Stop, "arrears")),
        (figures["visits"]["not_to_stop"], _("Ordered, but do not stop"), arrears),
        (figures["visits"]["to_stop"], _("Stop today"), arrears),
        (figures["stoppable"], _("Stops to decide"), arrears),
        (figures["refunds"], _("Refunds to grant"), admin_url(RefundRequest, state__exact="waiting")),
        (figures["refunds_to_pay"], _("Refunds to pay out"), admin_url(RefundRequest, "to_pay")),
    )
    headline = _("%(yen)s owed") % {"yen": yen_text(figures["owed"])}
    return Step(_("Payment"), admin_url(OpenItem), headline, "info" if lines else "good", lines)
