"""Approving drafts: only those that were seen, are still right, and were entered by someone else."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import cast

from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from billing.charges.bills import awaited_sites
from billing.charges.drafting import propose, redraft_items, renew, run_kind, store_renewed
from billing.charges.items.approving import fit_credits, note_billed
from billing.charges.items.proposing import ItemProposal, propose_items
from billing.charges.proposals import Proposal
from billing.charges.whole_bills import held_back
from billing.invoices import snapshot
from billing.invoices.issuing import issue, locked_customers
from billing.models import Invoice, Run
from billing.models.charges import ONE_OFF, Charge, Kind, State
from contracts.billing_data import locked_sites
from contracts.models import Contract
from office import audit
from office.access import Actor, require
from office.db import bulk, in_lists
from office.local_dates import local
from office.models import OfficeSettings
from tariffs.engine.periods import Month
from tariffs.pricebook import PriceBook

# The order of approval: gas, then excess, then the charges that depend on either.
RANKS: dict[str, int] = {Kind.GAS: 0, Kind.MAX_HOURLY: 1, Kind.DAYTIME: 1}


@dataclass
class Outcome:
    invoices: list[Invoice] = field(default_factory=list)
    tally: Counter[str] = field(default_factory=Counter)
    # For each draft that was not approved, its name and why.
    remarks: list[str] = field(default_factory=list)

    def leave(self, charge: Charge, why: str, counted_as: str = "refused") -> None:
        self.tally[counted_as] += 1
        self.remarks.append(f"{charge}: {why}")


def with_parties(contracts: QuerySet[Contract]) -> QuerySet[Contract]:
    return contracts.select_related("customer", "supply_point")


def is_own_work(actor: Actor, editor_ids: Iterable[int | None], office: OfficeSettings) -> bool:
    return actor is not None and office.second_person and actor.pk in editor_ids


@transaction.atomic
def approve(
    seen: Mapping[int, int], *, actor: Actor, today: date, release: str = "", without_waiting: str = ""
) -> Outcome:
    """`seen` maps each charge to its revision. With a `release` reason, flagged drafts are approved too.

    With a reason in `without_waiting`, a billing group's invoice is issued without the sites that are not ready.
    """
    require(actor, "billing.approve_charge")
    selected, book, outcome = Charge.objects.filter(pk__in=in_lists.keys(seen)), PriceBook(), Outcome()
    stored = _locked(selected)
    charges = sorted([charge for charge in stored if charge.state != State.APPROVED], key=_dependency_order)
    outcome.tally["done_before"] = len(stored) - len(charges)
    proposals, office = _proposals(charges, book, today), OfficeSettings.load()
    passed: dict[int, Charge] = {}
    revisions = [charge.revision for charge in charges]
    for charge in charges:
        proposal = Proposal(charge) if charge.kind in ONE_OFF else proposals.get(charge.key)
        if why := _stale(charge, seen[charge.id], proposal):
            outcome.leave(charge, why)
            continue
        assert proposal
        if charge.needs_release and not release.strip():
            outcome.leave(charge, _("It is flagged: %(notes)s") % {"notes": " ".join(charge.note_texts())}, "left")
        elif is_own_work(actor, {*proposal.editor_ids, charge.entered_by_id}, office):
            outcome.leave(charge, _("You entered or changed what it rests on, so a second person must approve it."))
        elif not passed.keys() >= proposal.waits_for:
            outcome.leave(charge, _("It rests on charges that are not approved yet."), "left")
        elif why := " ".join(snapshot.obstacles(charge, book.tariffs[charge.contract.tariff_id].supplier)):
            outcome.leave(charge, why)
        else:
            passed[charge.id] = charge
    store_renewed([charge for charge, stored in zip(charges, revisions, strict=True) if charge.revision != stored])
    others = [charge for charge in charges if charge.id not in passed]
    for charge, why in list(held_back(passed, others, proposals, without_waiting=bool(without_waiting.strip()))):
        outcome.leave(passed.pop(charge.id), why, "left")
    cut = fit_credits(approved := list(passed.values()))
    if approved:
        _approve(approved, outcome, book, actor, today, release.strip())
        note_billed((each, cast(ItemProposal, proposals[each.key])) for each in approved if each.item_id)
    if without_waiting.strip():
        _record_missing_sites(outcome.invoices, actor, without_waiting.strip())
    with_items = {each.charge.contract_id for each in proposals.values() if each.charge.item_id}
    unsettled = [each for each in charges if each.id not in passed and (each.item_id or each.contract_id in with_items)]
    if unsettled or cut:
        # So that the approver's next look shows each bill whole.
        redraft_items(list({each.contract for each in (*unsettled, *cut)}), today)
    return outcome


def _record_missing_sites(invoices: list[Invoice], actor: Actor, reason: str) -> None:
    for invoice in invoices:
        if invoice.group_id and (missing := awaited_sites([invoice.group_id], invoice.month, ())[invoice.group_id]):
            numbers = " ".join(each.number for each in missing)
            audit.record(actor, gettext_noop("Issued without waiting"), invoice, reason, contracts=numbers)


def _locked(selected: QuerySet[Charge]) -> list[Charge]:
    """Each with its contract, customer and site, as they are once the sites and the customers are locked."""
    site_ids = dict(selected.values_list("contract_id", "contract__supply_point_id"))
    sites = locked_sites(site_ids.values(), *snapshot.OF_A_SITE)
    contracts = {
        each.id: each for each in bulk.load(Contract.objects.filter(pk__in=in_lists.keys(site_ids)).order_by())
    }
    # Before the charges are read, since a surcharge's own draft is removed under this lock alone.
    customers = locked_customers([each.customer_id for each in contracts.values()], *snapshot.OF_A_CUSTOMER)
    for contract in contracts.values():
        contract.with_related(customer=customers[contract.customer_id], supply_point=sites[contract.supply_point_id])
    return [charge.with_related(contract=contracts[charge.contract_id]) for charge in bulk.load(selected)]


def _dependency_order(charge: Charge) -> tuple[object, ...]:
    return charge.contract_id, charge.month, RANKS.get(charge.kind, 2), charge.end, charge.id


def _proposals(charges: list[Charge], book: PriceBook, today: date) -> dict[object, Proposal]:
    groups: defaultdict[tuple[str, Month], dict[int, Contract]] = defaultdict(dict)
    for charge in charges:
        if charge.kind not in ONE_OFF:
            groups[run_kind(charge), charge.month][charge.contract_id] = charge.contract
    proposals: list[Proposal] = []
    for (kind, month), by_id in groups.items():
        proposals += propose(kind, contracts := list(by_id.values()), month, book, today)
        if kind == Run.Kind.GAS:
            proposals += propose_items(contracts, month, book, today)
    return {proposal.charge.key: proposal for proposal in proposals}


def _stale(charge: Charge, revision: int, proposal: Proposal | None) -> str:
    """Why it is not what the approver saw. A stale draft is brought up to date for their next look."""
    if charge.state != State.DRAFT or charge.revision != revision:
        return _("It changed after you saw it. Look at it again.")
    if proposal is None:
        return _("It is no longer due. The next run removes it.")
    before = charge.inputs, charge.amount, charge.state
    if proposal.charge is not charge:
        renew(charge, proposal.charge)
    if before != (charge.inputs, charge.amount, charge.state):
        return _("It was stale, because its inputs changed, and has been drafted again. Look at it again.")
    return ""


def _approve(charges: list[Charge], outcome: Outcome, book: PriceBook, actor: Actor, today: date, release: str) -> None:
    released = [charge for charge in charges if charge.needs_release]
    decision = {"state": State.APPROVED, "decided_by": actor, "decided_at": timezone.now()}
    Charge.objects.filter(pk__in=in_lists.keys([charge.id for charge in charges])).update(**decision)
    outcome.invoices = invoices = issue(charges, book, today=today, actor=actor, customers_locked=True)
    total = sum(invoice.total for invoice in invoices)
    outcome.tally.update(approved=len(charges), total=total)
    details = {"count": len(charges), "total": total, "invoices": " ".join(invoice.number for invoice in invoices)}
    if released:
        details["released"] = " ".join(f"{charge.contract.number}/{charge.month}" for charge in released)
    subject = charges[0] if len(charges) == 1 else " ".join(map(local, sorted({charge.month for charge in charges})))
    audit.record(actor, gettext_noop("Approved charges"), subject, release if released else "", **details)
