"""Bringing stored drafts into line with what should be charged. Doing it twice changes nothing."""

from collections import Counter
from collections.abc import Sequence
from datetime import date
from operator import attrgetter

from django.db.models import QuerySet

from billing.charges.compensation.proposing import propose_compensation
from billing.charges.explanation import FIGURES
from billing.charges.gas.proposing import propose_gas
from billing.charges.items.proposing import propose_items
from billing.charges.proposals import Proposal
from billing.models import Run
from billing.models.charges import COMPENSATION, LIVE_OR_REJECTED, MONTHLY, OPEN, Charge, Hold, Kind, State, state_in
from contracts.models import Contract
from office.db import bulk, in_lists
from tariffs.engine.periods import Month
from tariffs.pricebook import PriceBook

CONTENT = ("start", "end", "inputs", "state", "hold", "fix", "flags", "notes", *FIGURES)
_content = attrgetter(*CONTENT)


def run_kind(charge: Charge) -> str:
    return Run.Kind.GAS if charge.kind in MONTHLY else Run.Kind.SETTLEMENT


def kinds_drafted(kind: str) -> Sequence[str]:
    """The charges that a run of this kind drafts."""
    return MONTHLY if kind == Run.Kind.GAS else COMPENSATION


def propose(kind: str, contracts: Sequence[Contract], month: Month, book: PriceBook, today: date) -> list[Proposal]:
    return (propose_gas if kind == Run.Kind.GAS else propose_compensation)(contracts, month, book, today)


def same_result(issued: Charge, fresh: Charge) -> bool:
    """Inputs may change without changing anything that the customer was told."""
    if issued.kind != Kind.GAS:
        return issued.ceiling == fresh.ceiling
    return all(getattr(issued, name) == getattr(fresh, name) for name in ("start", "end", "usage", "amount"))


def same_inputs(stored: Charge, fresh: Charge) -> bool:
    """A later edition of the rules is no change to a charge whose figures it leaves as they are."""
    if stored.inputs == fresh.inputs:
        return True
    if stored.inputs | {"edition": None} != fresh.inputs | {"edition": None}:
        return False
    lowered = () if stored.lowered_to is None else ("amount", "tax")
    return all(getattr(stored, name) == getattr(fresh, name) for name in FIGURES if name not in lowered)


def draft(kind: str, contracts: Sequence[Contract], month: Month, today: date, run: Run | None = None) -> Counter[str]:
    """The caller has locked the contracts' sites. Returns the number of charges for each outcome."""
    book, is_gas = PriceBook(), kind == Run.Kind.GAS
    stored = _stored(contracts, month).filter(LIVE_OR_REJECTED, kind__in=[Kind.GAS] if is_gas else COMPENSATION)
    tally = _store(propose(kind, contracts, month, book, today), stored, run)
    return tally + draft_items(contracts, month, book, today, run) if is_gas else tally


def draft_items(
    contracts: Sequence[Contract], month: Month, book: PriceBook, today: date, run: Run | None = None
) -> Counter[str]:
    """As `draft`, for the items alone. What is already approved or rejected gives rise to no proposal."""
    stored = _stored(contracts, month).filter(state_in(*OPEN), kind=Kind.ITEM)
    return _store(propose_items(contracts, month, book, today), stored, run)


def redraft_items(contracts: Sequence[Contract], today: date) -> None:
    """Brings the items into line in every month in which those contracts have an open bill."""
    waiting = Charge.objects.filter(state_in(*OPEN), contract__in=in_lists.keys(each.pk for each in contracts))
    book = PriceBook()
    for month in sorted(set(waiting.filter(kind__in=MONTHLY).values_list("month", flat=True))):
        draft_items(contracts, month, book, today)


def _stored(contracts: Sequence[Contract], month: Month) -> QuerySet[Charge]:
    return Charge.objects.filter(contract__in=in_lists.keys(each.pk for each in contracts), month=month)


def _store(proposals: Sequence[Proposal], stored: QuerySet[Charge], run: Run | None) -> Counter[str]:
    live: dict[object, Charge] = {}
    rejected: dict[object, Charge] = {}
    for each in bulk.load(stored.order_by("id")):
        (rejected if each.state == State.REJECTED else live)[each.key] = each
    tally: Counter[str] = Counter()
    new: list[Charge] = []
    renewed: list[Charge] = []
    for fresh in (proposal.charge for proposal in proposals):
        charge, refused = live.pop(fresh.key, None), rejected.get(fresh.key)
        if charge and charge.state == State.APPROVED:
            tally["issued" if same_result(charge, fresh) else "differs"] += 1
            continue
        if not charge and refused and refused.hold == fresh.hold and same_inputs(refused, fresh):
            tally["rejected"] += 1
            continue
        if charge is None:
            charge, fresh.run_id = fresh, run.pk if run else None
            new.append(fresh)
            tally["new"] += 1
        elif renew(charge, fresh, run):
            renewed.append(charge)
            tally["changed"] += 1
        tally["held" if charge.state == State.HELD else "flagged" if charge.needs_release else "ready"] += 1
    gone = [charge.pk for charge in live.values() if charge.state in OPEN]
    Charge.objects.filter(pk__in=gone).delete()
    store_renewed(renewed)
    bulk.insert(new)
    return tally + Counter(removed=len(gone), differs=len(live) - len(gone))


def refresh(charge: Charge, fresh: Charge, run: Run | None = None) -> bool:
    """Renews and saves one charge. Kenshin no longer calls it, but release 0.1 offered it."""
    if changed := renew(charge, fresh, run):
        charge.save()
    return changed


def store_renewed(charges: Sequence[Charge]) -> None:
    bulk.update(charges, (*CONTENT, "lowered_to", "released", "run", "revision"))


def renew(charge: Charge, fresh: Charge, run: Run | None = None) -> bool:
    """Give an open charge the fresh contents, keeping staff's decisions where they still fit. True if it changed.

    The caller stores it.
    """
    if charge.lowered_to is None and _content(charge) == _content(fresh):
        return False
    content = dict(zip(CONTENT, _content(fresh), strict=True))
    if same_inputs(charge, fresh):
        content["inputs"] = charge.inputs
    if charge.lowered_to is not None and (charge.ceiling, charge.tax_rate) == (fresh.ceiling, fresh.tax_rate):
        content |= {"amount": charge.amount, "tax": charge.tax}
        if fresh.hold == Hold.NEGOTIATION:
            content |= {"state": State.DRAFT, "hold": "", "notes": []}
    else:
        content["lowered_to"] = None
    if all(getattr(charge, name) == value for name, value in content.items()):
        return False
    if charge.inputs != content["inputs"] or not set(fresh.flag_list) <= set(charge.flag_list):
        charge.released = False
    for name, value in content.items():
        setattr(charge, name, value)
    charge.run_id, charge.revision = run.pk if run else charge.run_id, charge.revision + 1
    return True
