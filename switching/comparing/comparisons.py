"""Working a comparison out and storing it. It changes no charge."""

from collections import defaultdict
from dataclasses import astuple

from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone
from django.utils.translation import gettext_noop

from office import audit
from office.access import Actor, require
from office.broker import wake
from office.db import bulk
from office.db.snapshots import snapshot
from switching.comparing.causes import causes_of
from switching.comparing.guesses import Guess
from switching.comparing.pairs import Pair, pairs_of
from switching.models import Comparison, Difference, Finding
from switching.totals import Totals
from tariffs.engine.periods import Month

# Up to this many rows, a comparison is worked out while the browser waits.
FEW_BILLS = 500


def waiting() -> QuerySet[Comparison]:
    return Comparison.objects.filter(compared_at__isnull=True)


def queue(comparison: Comparison) -> None:
    if comparison.bills.all()[FEW_BILLS:].exists():
        wake("switching.tasks.compare", {"comparison_id": comparison.pk})
    else:
        transaction.on_commit(lambda: work_on(comparison.pk))


@transaction.atomic
def compare_again(comparison: Comparison, *, actor: Actor) -> None:
    """The same file, against the charges as they are now."""
    require(actor, "switching.add_comparison")
    Comparison.objects.filter(pk=comparison.pk).update(compared_at=None)
    audit.record(actor, gettext_noop("Compared again"), comparison)
    queue(comparison)


@transaction.atomic
def discard(comparison: Comparison, *, actor: Actor) -> None:
    require(actor, "switching.add_comparison")
    audit.record(actor, gettext_noop("Discarded a comparison"), comparison)
    differences_of(comparison).delete()
    comparison.delete()


def differences_of(comparison: Comparison) -> QuerySet[Difference]:
    return Difference.objects.filter(finding__comparison=comparison).order_by("id")


def work_on(comparison_id: int) -> None:
    """It holds no lock while it prices, so billing goes on. Of two workers, the first to finish stores its result."""
    with snapshot():
        if not (comparison := waiting().filter(pk=comparison_id).first()):
            return
        pairs = pairs_of(comparison)
        causes = causes_of(pairs)
    with transaction.atomic():
        if waiting().filter(pk=comparison_id).update(compared_at=timezone.now(), totals=_totals(pairs)):
            _store(comparison, {pair: causes[pair] for pair in pairs if pair.differs})


def _totals(pairs: list[Pair]) -> list[list[object]]:
    totals: defaultdict[tuple[str, Month], Totals] = defaultdict(Totals)
    for pair in pairs:
        sums = totals[pair.supplier, pair.month]
        sums.their_bills, sums.theirs = sums.their_bills + bool(pair.bills), sums.theirs + (pair.theirs or 0)
        sums.our_bills, sums.ours = sums.our_bills + (pair.ours is not None), sums.ours + (pair.ours or 0)
        sums.differing += pair.differs
    return [[code, str(month), *astuple(totals[code, month])] for code, month in sorted(totals)]


def _store(comparison: Comparison, causes: dict[Pair, Guess]) -> None:
    differences_of(comparison).delete()
    comparison.findings.all().delete()
    findings = {
        each: Finding(comparison=comparison, cause=each.cause, message=each.message().to_json(), fix=each.fix())
        for each in dict.fromkeys(causes.values())
    }
    for pair, cause in causes.items():
        findings[cause].count += 1
        findings[cause].gap += pair.gap
    Finding.objects.bulk_create(findings.values())
    rows = [
        (findings[cause].pk, each.contract_no, each.month, each.theirs, each.ours) for each, cause in causes.items()
    ]
    names = ("finding_id", "contract_no", "month", "theirs", "ours")
    bulk.insert(Difference.new(**dict(zip(names, row, strict=True))) for row in rows)
