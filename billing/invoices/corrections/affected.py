"""Which issued charges would come out differently today, and what would replace them."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import date

from django.utils.translation import gettext as _

from billing.charges.approval import with_parties
from billing.charges.compensation.facts import ContractFacts, load_facts
from billing.charges.compensation.proposing import settle_month
from billing.charges.drafting import same_result
from billing.charges.explanation import explain
from billing.charges.gas import flags
from billing.charges.gas.pricing import Pricer
from billing.charges.proposals import Proposal, blank
from billing.models.charges import COMPENSATION, Charge, Hold, Kind, State
from contracts.models import Contract
from office.batches import batched, grouped
from tariffs.engine.errors import CannotPrice
from tariffs.engine.periods import Month
from tariffs.pricebook import PriceBook


@dataclass
class Change:
    """The changes at one supply point. Each new charge's `replaces` points to the old charge that it replaces."""

    old: list[Charge] = field(default_factory=list)
    new: list[Proposal] = field(default_factory=list)
    # Why it cannot be billed anew yet.
    obstacles: list[str] = field(default_factory=list)


def find_changes(site_ids: Iterable[int], since: Month | None, today: date) -> Iterator[Change]:
    """A site's contracts are taken together, because a back-dated one takes days from its predecessor."""
    book = PriceBook()
    for some in batched(sorted(set(site_ids)), 200):
        contracts = list(
            with_parties(Contract.objects.filter(supply_point__in=some, state=Contract.State.ACTIVE)).order_by("pk")
        )
        all_facts = dict(zip(contracts, load_facts(contracts, book), strict=True))
        for _site, at_site in sorted(grouped(contracts, "supply_point_id").items()):
            change, facts = Change(), [all_facts[contract] for contract in at_site]
            _gas(change, facts, since, book)
            for each in facts if not change.obstacles else ():
                _compensation(change, each, since, today)
            if change.old:
                yield change


def _issued(facts: ContractFacts, kinds: Iterable[str]) -> list[Charge]:
    issued = [charge for charge in facts.charges if charge.state == State.APPROVED and charge.kind in kinds]
    for charge in issued:
        charge.contract = facts.contract
    return issued


def _gas(change: Change, at_site: list[ContractFacts], since: Month | None, book: PriceBook) -> None:
    issued = [charge for facts in at_site for charge in _issued(facts, [Kind.GAS])]
    in_scope = {charge.key: charge for charge in issued if since is None or charge.month >= since}
    to_check, pricer = list(in_scope.values()), Pricer(book)
    for facts in at_site:
        for metered in facts.billing_data.timeline.periods:
            fresh = blank(facts.contract, Kind.GAS, metered.period.month, metered.period.start, metered.period.end)
            if not (overlapped := [charge for charge in to_check if charge.overlaps(fresh)]):
                continue
            try:
                editor_ids = pricer.price(fresh, facts.billing_data, metered).editor_ids
            except CannotPrice as error:
                change.obstacles.append(f"{fresh}: {error.message.render(_)}")
                continue
            if (same := in_scope.get(fresh.key)) and (same.inputs == fresh.inputs or same_result(same, fresh)):
                del in_scope[fresh.key]
                continue
            fresh.replaces = max(overlapped, key=lambda old: min(old.end, fresh.end) - max(old.start, fresh.start))
            flags.set_flags(fresh, flags.noted(flags.rollover_flags(facts.billing_data.timeline, metered)))
            change.new.append(Proposal(fresh, editor_ids))
            if any(charge.overlaps(fresh) and charge not in to_check for charge in issued):
                change.obstacles.append(
                    _("%(charge)s reaches into an earlier invoice. Start from an earlier month.") % {"charge": fresh}
                )
    change.old += in_scope.values()


def _compensation(change: Change, facts: ContractFacts, since: Month | None, today: date) -> None:
    """Recalculates compensation from the corrected gas charges."""
    new_gas = [each.charge for each in change.new if each.charge.contract_id == facts.contract.pk]
    issued = [charge for charge in _issued(facts, COMPENSATION) if since is None or charge.month >= since]
    facts.charges = [*new_gas, *(charge for charge in facts.charges if charge not in change.old)]
    for month, theirs in sorted(grouped(issued, "month").items()):
        proposals = {each.charge.kind: each for each in settle_month(facts, month, today)}
        if held := [each.charge for each in proposals.values() if each.charge.hold not in ("", Hold.NEGOTIATION)]:
            if new_gas or change.old:
                change.obstacles += [f"{charge}: {' '.join(charge.note_texts())}" for charge in held]
            continue
        for old in theirs:
            proposal = proposals.get(old.kind)
            if proposal and same_result(old, proposal.charge):
                continue
            change.old.append(old)
            facts.charges.remove(old)
            if proposal:
                _make_replacement(proposal.charge, old, facts.book)
                change.new.append(proposal)
                facts.charges.append(proposal.charge)


def _make_replacement(fresh: Charge, old: Charge, book: PriceBook) -> None:
    """Makes `fresh` the replacement of `old`. If staff had lowered the old amount, the new one is lowered too."""
    fresh.replaces, fresh.state, fresh.hold, fresh.notes = old, State.DRAFT, "", []
    if old.lowered_to is not None and old.lowered_to < (fresh.ceiling or 0):
        fresh.lowered_to = old.lowered_to
        worked = explain(fresh, book.versions).worked
        fresh.amount, fresh.tax = worked.amount, worked.tax
