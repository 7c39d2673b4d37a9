"""Finds the transfers that another statement, or a 全銀 notice, has already brought.

Each stored transfer accounts for one row at most, so that two equal transfers on one day both count. A row that is
certainly known is dropped. One that may be is kept with a doubt, which puts it in the queue.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator
from datetime import timedelta

from django.db.models import QuerySet

from office.db import in_lists
from payments.matching import name_of
from payments.models import StatementLayout, Transfer

TWIN = Transfer.Doubt.TWIN
# A notice gives the value date, and a statement may give the day of booking.
SLACK = timedelta(days=4)


class _Stored:
    """The stored transfers near these rows' days that account for no row yet."""

    def __init__(self, transfers: QuerySet[Transfer], rows: list[Transfer]) -> None:
        self._alike: defaultdict[tuple[int, int], list[Transfer]] = defaultdict(list)
        if days := [each.paid_on for each in rows]:
            near = transfers.filter(paid_on__range=(min(days) - SLACK, max(days) + SLACK))
            near = near.filter(amount__in=in_lists.keys({each.amount for each in rows}))
            for each in near.prefetch_related("layout__supplier").order_by("id"):
                self._alike[each.supplier_id, each.amount].append(each)

    def pairs(
        self, rows: list[Transfer], fits: Callable[[Transfer, Transfer], bool]
    ) -> Iterator[tuple[Transfer, Transfer]]:
        """Each row with a stored transfer of its amount that fits it. Both leave their lists."""
        unpaired = []
        for row in rows:
            alike = self._alike[row.supplier_id, row.amount]
            if stored := next((each for each in alike if fits(row, each)), None):
                alike.remove(stored)
                yield row, stored
            else:
                unpaired.append(row)
        rows[:] = unpaired


def _same_day(one: Transfer, other: Transfer) -> bool:
    return one.paid_on == other.paid_on


def _same_payer(one: Transfer, other: Transfer) -> bool:
    """Statements cut long names short."""
    shorter, longer = sorted((name_of(one), name_of(other)), key=len)
    return one.payer_name == other.payer_name or (bool(shorter) and longer.startswith(shorter))


def _same_row(row: Transfer, stored: Transfer) -> bool:
    return row.balance is not None and row.balance == stored.balance and _same_day(row, stored)


def _may_be_same_row(row: Transfer, stored: Transfer) -> bool:
    return _same_day(row, stored) and (None in (row.balance, stored.balance) or row.balance == stored.balance)


def _is_notified(listed: Transfer, notified: Transfer) -> bool:
    """The account's statement must list what its notice does, and the balance keeps that row from coming again."""
    assert listed.layout
    is_sure = listed.layout.is_main_account and listed.balance is not None
    return (
        is_sure
        and TWIN not in (listed.doubt, notified.doubt)
        and _same_day(listed, notified)
        and _same_payer(listed, notified)
    )


def _may_be_notified(listed: Transfer, notified: Transfer) -> bool:
    assert listed.layout
    if _same_day(listed, notified) and listed.layout.is_main_account:
        return True
    return abs(listed.paid_on - notified.paid_on) <= SLACK and (_same_payer(listed, notified) or not name_of(listed))


def _standing() -> QuerySet[Transfer]:
    """All but those that staff found to be repeats."""
    return Transfer.objects.exclude(doubt=TWIN, state=Transfer.State.SET_ASIDE)


def not_yet_listed(layout: StatementLayout, rows: list[Transfer], unsure: Collection[int]) -> list[Transfer]:
    """Of a statement's rows, those to store. `unsure` holds the indexes of those whose balance proves nothing."""
    known: set[int] = set()
    # A repeat that was set aside still proves, by its balance, that its row was seen.
    listed = _Stored(Transfer.objects.filter(layout=layout, balance__isnull=False), rows)
    left = [row for index, row in enumerate(rows) if index not in unsure]
    for row, _stored in listed.pairs(left, lambda row, stored: _same_row(row, stored) and _same_payer(row, stored)):
        known.add(id(row))
    left = [row for row in rows if id(row) not in known]
    without_balance = _Stored(_standing().filter(layout=layout, balance=None), rows)
    for fits in (lambda row, stored: _may_be_same_row(row, stored) and _same_payer(row, stored), _same_row):
        for row, _stored in (*listed.pairs(left, fits), *without_balance.pairs(left, fits)):
            row.doubt = TWIN
    notified = _Stored(_standing().filter(supplier=layout.supplier_id, layout=None).exclude(fingerprint=""), rows)
    for row, stored in notified.pairs(left, _is_notified):
        known.add(id(row))
        Transfer.objects.filter(pk=stored.pk).update(layout=layout, balance=row.balance)
    for row, _stored in notified.pairs(left, _may_be_notified):
        row.doubt = TWIN
    return [row for row in rows if id(row) not in known]


def not_in_statements(rows: list[Transfer]) -> list[Transfer]:
    """Of a notice's transfers, those to store."""
    known, left = set(), [row for row in rows if row.amount > 0 and not row.doubt]
    listed = _Stored(_standing().filter(layout__isnull=False, fingerprint=""), left)
    for row, stored in listed.pairs(left, lambda row, stored: _is_notified(stored, row)):
        known.add(id(row))
        # The bank's cancellation finds its original by these.
        details = {name: getattr(row, name) for name in ("fingerprint", "payer_name", "payer_code", "reference")}
        Transfer.objects.filter(pk=stored.pk).update(**details)
    for row, _stored in listed.pairs(left, lambda row, stored: _may_be_notified(stored, row)):
        row.doubt = TWIN
    return [row for row in rows if id(row) not in known]
