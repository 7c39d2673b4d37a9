"""Correcting issued invoices: a credit note for each, and a corrected invoice, in one approved step."""

from collections.abc import Iterable, Sequence
from datetime import date

from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from billing.charges.approval import is_own_work, with_parties
from billing.charges.compensation.proposing import with_compensation
from billing.charges.drafting import draft, same_inputs
from billing.invoices import snapshot
from billing.invoices.corrections.affected import Change, find_changes
from billing.invoices.corrections.waivers import waiver_for
from billing.invoices.issuing import issue, lock_customers
from billing.models import Charge, Correction, Invoice, Run
from billing.models.charges import COMPENSATION, MONTHLY, OPEN, Flag, Kind, State
from contracts.billing_data import lock_sites
from contracts.models import Contract
from office import audit
from office.access import Actor, require, require_reason
from office.batches import batched
from office.db import in_lists
from office.errors import Refused
from office.models import OfficeSettings
from tariffs.engine.periods import Month
from tariffs.pricebook import PriceBook

TRUE_UP = "推定検針の精算"


def sites_invoiced_in(month: Month) -> list[int]:
    issued = Charge.objects.filter(month=month, state=State.APPROVED)
    return list(issued.values_list("contract__supply_point", flat=True).distinct())


def _changes(site_ids: Iterable[int], since: Month | None, waive: bool, today: date) -> list[Change]:
    changes = list(find_changes(site_ids, since, today))
    if obstacles := [obstacle for change in changes for obstacle in change.obstacles]:
        raise Refused(" ".join(obstacles[:10]))
    for change in changes:
        change.new += list(waiver_for(change, waive=waive))
    return changes


@transaction.atomic
def propose_correction(
    site_ids: Iterable[int],
    *,
    reason: str,
    actor: Actor,
    today: date,
    since: Month | None = None,
    waive_undercharge: bool = False,
) -> Correction:
    """Covers every issued charge at those supply points, from `since`, that would come out differently today."""
    require(actor, "billing.add_correction")
    reason, site_ids = require_reason(reason), list(site_ids)
    lock_sites(site_ids)
    if not (changes := _changes(site_ids, since, waive_undercharge, today)):
        raise Refused(
            _("No issued invoice there would come out differently. Change the reading, price or contract first.")
        )
    old = [charge for change in changes for charge in change.old]
    for some in batched(old, 5000):
        if other := Correction.objects.filter(state=Correction.State.DRAFT, cancels__in=some).first():
            raise Refused(
                _("Correction %(other)s already covers some of them. Approve or reject it first.") % {"other": other}
            )
    correction = Correction.objects.create(
        reason=reason, since=since, waives_undercharge=waive_undercharge, entered_by=actor
    )
    for some in batched(old, 5000):
        correction.cancels.add(*some)
    new = [each.charge for change in changes for each in change.new]
    for charge in new:
        charge.state, charge.correction = State.PROPOSED, correction
    Charge.objects.bulk_create(new, batch_size=1000)
    audit.record(actor, gettext_noop("Drafted a correction"), correction, reason, cancelled=len(old), rebilled=len(new))
    return correction


def propose_true_ups(contract_ids: Sequence[int], month: Month, today: date) -> int:
    """Where a reading shows that an invoiced estimate was too high, draft its correction. Returns how many."""
    flagged = Charge.objects.filter(contract__in=in_lists.keys(contract_ids), month=month, flags__contains=Flag.EARLIER)
    made = 0
    for charge in [each for each in flagged.select_related("contract") if each.state == State.DRAFT]:
        earlier = charge.contract.charges.filter(kind=Kind.GAS, state=State.APPROVED, end__lt=charge.start)
        estimates = []
        for each in earlier.order_by("-end"):
            if not each.inputs.get("estimated"):
                break
            estimates.append(each)
        if estimates and not Correction.objects.filter(cancels__in=estimates).exists():
            try:
                propose_correction(
                    [charge.contract.supply_point_id],
                    reason=TRUE_UP,
                    actor=None,
                    today=today,
                    since=estimates[-1].month,
                )
                made += 1
            except Refused:
                continue  # the draft's flag still tells staff
    return made


def _open(correction: Correction) -> tuple[Correction, list[int]]:
    sites = list(correction.cancels.values_list("contract__supply_point", flat=True).distinct())
    lock_sites(sites)
    if not (current := Correction.objects.filter(pk=correction.pk, state=Correction.State.DRAFT).first()):
        raise Refused(_("The correction has already been approved or rejected."))
    return current, sites


def _decide(correction: Correction, state: str, actor: Actor) -> None:
    decision = {"state": state, "decided_by": actor, "decided_at": timezone.now()}
    correction.charges.update(**decision)
    Correction.objects.filter(pk=correction.pk).update(**decision)


@transaction.atomic
def reject_correction(correction: Correction, *, reason: str, actor: Actor) -> None:
    """An approver may reject any, and whoever drafted one may take it back."""
    own = actor is not None and actor.pk == correction.entered_by_id
    require(actor, "billing.add_correction" if own else "billing.approve_charge")
    _decide(_open(correction)[0], State.REJECTED, actor)
    audit.record(actor, gettext_noop("Rejected a correction"), correction, require_reason(reason))


@transaction.atomic
def approve_correction(correction: Correction, *, actor: Actor, today: date) -> list[Invoice]:
    require(actor, "billing.approve_charge")
    (correction, sites), book = _open(correction), PriceBook()
    changes = _changes(sites, correction.since, correction.waives_undercharge, today)
    old, fresh = [charge for each in changes for charge in each.old], [new for each in changes for new in each.new]
    new = list(correction.charges.order_by("id"))
    same_old = {charge.pk for charge in old} == set(correction.cancels.values_list("pk", flat=True))
    same_new = len(new) == len(fresh) and all(
        (drafted.key, drafted.amount) == (now.charge.key, now.charge.amount) and same_inputs(drafted, now.charge)
        for drafted, now in zip(new, fresh, strict=True)
    )
    if not (same_old and same_new):
        raise Refused(_("Its inputs changed after it was drafted. Reject it and draft it again."))
    if is_own_work(
        actor, {correction.entered_by_id}.union(*(each.editor_ids for each in fresh)), OfficeSettings.load()
    ):
        raise Refused(_("You entered or changed what it rests on, so a second person must approve it."))
    for charge, proposal in zip(new, fresh, strict=True):
        charge.contract = proposal.charge.contract
        for why in snapshot.obstacles(charge, book.tariffs[charge.contract.tariff_id].supplier):
            raise Refused(f"{charge}: {why}")

    Charge.objects.filter(cancelled_in=correction).update(state=State.CANCELLED)
    _delete_conflicting_drafts(new)
    _decide(correction, State.APPROVED, actor)
    originals = Invoice.objects.carrying(Charge.objects.filter(cancelled_in=correction))
    # First, since a correction of another site may be replacing the same group's invoice.
    lock_customers([*originals.values_list("customer", flat=True), *(each.contract.customer_id for each in new)])
    cancelling = list(originals.standing().select_related("customer", "charge__contract").order_by("id"))
    invoices = issue(new, book, today=today, actor=actor, cancelling=cancelling, customers_locked=True)
    difference = sum(invoice.total for invoice in invoices)
    audit.record(
        actor, gettext_noop("Approved a correction"), correction, documents=len(invoices), difference=difference
    )
    _redraft_dependents(sites, min(charge.month for charge in old), book, today)
    return invoices


def _delete_conflicting_drafts(new: list[Charge]) -> None:
    """Deletes open charges for the periods that the correction bills, such as those that a run has held."""
    keys = {charge.key for charge in new if charge.kind != Kind.MANUAL}
    for some in batched({charge.contract_id for charge in new}, 5000):
        conflicting = [each.pk for each in Charge.objects.filter(contract__in=some, state__in=OPEN) if each.key in keys]
        Charge.objects.filter(pk__in=conflicting).delete()


def _redraft_dependents(sites: list[int], since: Month, book: PriceBook, today: date) -> None:
    """Redrafts open charges that may depend on the corrected ones, and settlements that may now be due."""
    for some in batched(sites, 500):
        contracts = with_parties(Contract.objects.filter(supply_point__in=some))
        waiting = Charge.objects.filter(contract__in=contracts, state__in=OPEN)
        open_gas = waiting.filter(kind__in=MONTHLY)
        for month in sorted(set(open_gas.values_list("month", flat=True))):
            theirs = contracts.filter(pk__in=open_gas.filter(month=month).values("contract"))
            draft(Run.Kind.GAS, list(theirs), month, today)
        for contract in with_compensation(contracts, book):
            last = contract.charges.filter(kind=Kind.GAS, state=State.APPROVED).order_by("month").last()
            months = set(waiting.filter(contract=contract, kind__in=COMPENSATION).values_list("month", flat=True))
            months |= {*(since.through(last.month) if last else ()), *map(Month.of, filter(None, [contract.end_date]))}
            for month in sorted(months):
                draft(Run.Kind.SETTLEMENT, [contract], month, today)
