"""Ends a contract and drafts its final charges in one transaction."""

from datetime import date

from django.db import transaction
from django.utils.translation import gettext_noop

from billing.charges.drafting import draft
from billing.invoices.corrections.correcting import propose_true_ups
from billing.models import Run
from billing.models.charges import OPEN, Charge
from contracts.concessions.actions import may_give_up, unguarded
from contracts.ending import EndingRequest, end_contract, watch_ending
from contracts.models import Contract
from office.access import Actor, require
from tariffs.engine.periods import Month


@transaction.atomic
def end_and_draft(
    contract: Contract, request: EndingRequest, *, actor: Actor, today: date, dry_run: bool = False
) -> tuple[Contract, list[Charge]]:
    """The ended contract, and the open charges of its last month. A dry run does the same and rolls it back."""
    result = (unguarded(end_with_charges) if dry_run else end_with_charges)(contract, request, actor=actor, today=today)
    transaction.set_rollback(dry_run)
    return result


@may_give_up(gettext_noop("End the contract"), watch_ending)
def end_with_charges(
    contract: Contract, request: EndingRequest, *, actor: Actor, today: date
) -> tuple[Contract, list[Charge]]:
    require(actor, "billing.add_run")
    ended = unguarded(end_contract)(contract, request, actor=actor)
    return ended, draft_final_charges(ended, today)


def draft_final_charges(ended: Contract, today: date) -> list[Charge]:
    """The caller has locked its site. Returns the open charges of its last month."""
    assert ended.end_date
    month = Month.of(ended.end_date)
    for later in {month, *ended.charges.filter(state__in=OPEN, month__gt=month).values_list("month", flat=True)}:
        for kind in (Run.Kind.GAS, Run.Kind.SETTLEMENT):
            draft(kind, [ended], later, today)
    propose_true_ups([ended.pk], month, today)
    return list(ended.charges.filter(month=month, state__in=OPEN).order_by("id"))
