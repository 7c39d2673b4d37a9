"""What was billed under an earlier edition of the rules, and would come out differently under today's."""

from collections.abc import Iterator
from datetime import date

from django.db.models import F, Q
from django.utils.translation import gettext as _

from billing.charges.compensation.facts import load_facts
from billing.charges.compensation.proposing import HISTORIES_AT_ONCE, settle_month, with_compensation
from billing.charges.explanation import FIGURES, explain
from billing.models.charges import COMPENSATION, Charge, Kind, State
from contracts.models import Contract
from office.batches import batched, grouped
from tariffs.engine.editions import CURRENT_EDITION
from tariffs.pricebook import PriceBook

EARLIER = Q(state=State.APPROVED) & (~Q(inputs__has_key="edition") | Q(inputs__edition__lt=CURRENT_EDITION))


def differences_under_current_rules(today: date) -> Iterator[str]:
    """Describes each such charge, for staff to correct or leave. Assumes that the charges have passed verification."""
    book = PriceBook()
    yield from _repriced(book)
    yield from _resettled(book, today)


def _differs(charge: Charge, amount: int | None) -> str:
    text = _("%(charge)s was invoiced at %(old)s yen, and would come to %(new)s yen today.")
    return text % {"charge": charge, "old": f"{charge.amount:,}", "new": f"{amount or 0:,}"}


def _repriced(book: PriceBook) -> Iterator[str]:
    """Reprices the stored inputs of each such charge under the current rules."""
    for charge in Charge.objects.filter(EARLIER).exclude(kind__in=COMPENSATION).order_by("id").iterator(2000):
        worked = explain(charge, book.versions, edition=CURRENT_EDITION).worked
        if any(getattr(worked, name) != getattr(charge, name) for name in FIGURES):
            yield _differs(charge, worked.amount)


def _resettled(book: PriceBook, today: date) -> Iterator[str]:
    """Settles each month again, with each ending's month, since the new rules may change which charges are due."""
    closing = Q(
        kind=Kind.GAS, end=F("contract__end_date"), contract__in=with_compensation(Contract.objects.all(), book)
    )
    settled = Charge.objects.filter(EARLIER, Q(kind__in=COMPENSATION) | closing)
    months = grouped(
        settled.order_by("month").values_list("contract_id", "month", named=True).distinct(), "contract_id"
    )
    for some in batched(sorted(months), HISTORIES_AT_ONCE):
        for facts in load_facts(list(Contract.objects.filter(pk__in=some).order_by("pk")), book):
            for row in months[facts.contract.pk]:
                due = {each.charge.kind: each.charge for each in settle_month(facts, row.month, today)}
                if None in (each.ceiling for each in due.values()):
                    continue  # cannot be priced; the billing run reports that
                for old in (each for each in facts.charges if each.month == row.month and each.kind in COMPENSATION):
                    fresh = due.pop(old.kind, None)
                    if old.state == State.APPROVED and old.ceiling != (fresh and fresh.ceiling):
                        yield _differs(old, fresh.amount if fresh else 0)
                for fresh in due.values():
                    text = _("%(charge)s of %(new)s yen was never drafted. Run `settle %(month)s`.")
                    yield text % {"charge": fresh, "new": f"{fresh.amount:,}", "month": fresh.month}
