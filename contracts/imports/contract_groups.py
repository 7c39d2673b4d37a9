"""The contract import's `billing_group` column. Groups are arranged after the last row, since they span the batches."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from django.utils.translation import gettext as _

from contracts import groups
from contracts.billing_data import lock_sites, locked
from contracts.hooks import billing_changed
from contracts.imports.contract_options import NONE
from contracts.imports.contract_records import ContractRow
from contracts.models import BillingGroup, Contract, Customer
from office.access import Actor, require
from office.batches import grouped
from office.db import in_lists, locks
from office.files.cells import fold, invalid
from office.files.values import Cell, parse_text
from office.imports.columns import Cells

LONGEST = 60
# A row states each of these, or leaves it to its group's payer.
PARTS = (groups.PAYMENT, ("delivery",))


def parse_group(cell: Cell) -> str:
    """Blank for no group."""
    if len(name := parse_text(cell)) > LONGEST:
        raise invalid(cell, _("“%(value)s” is longer than %(most)s characters."), most=LONGEST)
    return "" if fold(name) in NONE else name


class GroupRow(NamedTuple):
    number: int
    # The group that it moves to, blank for none. None if the row does not move it.
    moves_to: str | None
    # It is new at a stored site and names no group, so it may follow a contract that was in one.
    may_follow: bool
    stated: tuple[tuple[str, ...], ...]
    changes_way: bool


class GroupImport:
    def __init__(self, actor: Actor) -> None:
        self.actor = actor
        # By contract number. Only the rows that concern a group.
        self.rows: dict[str, GroupRow] = {}

    def note(self, number: int, row: ContractRow, cells: Cells, replaced: Mapping[str, Any]) -> None:
        is_new = not row.contract.pk
        moves = bool(row.billing_group) if is_new else "billing_group" in replaced
        may_follow = is_new and bool(row.site.pk) and cells.get("billing_group") is None
        if moves or may_follow or row.billing_group:
            stated = tuple(part for part in PARTS if any(cells.get(name) is not None for name in part))
            changes_way = not replaced.keys().isdisjoint(groups.WAY)
            moves_to = row.billing_group if moves else None
            self.rows[row.contract.number] = GroupRow(number, moves_to, may_follow, stated, changes_way)

    def arrange(self) -> Iterator[tuple[int, str]]:
        """Yields each warning with its row."""
        if not self.rows:
            return
        named = Contract.objects.filter(number__in=in_lists.codes(self.rows))
        owners = in_lists.keys(set(named.values_list("customer", flat=True)))
        theirs = Contract.objects.filter(customer__in=owners, billing_group__isnull=False)
        lock_sites(theirs.values_list("supply_point", flat=True))
        contracts = sorted(locked(named.select_related("tariff")), key=lambda each: self.rows[each.number].number)
        before = {each.pk: each.billing_group_id for each in contracts}
        self._move([each for each in contracts if self.rows[each.number].moves_to is not None])
        shared = set(theirs.values_list("supply_point", flat=True))
        for each in contracts:
            if self.rows[each.number].may_follow and each.supply_point_id in shared:
                self._follow(each)
        moved = {each.pk for each in contracts if each.billing_group_id != before[each.pk]}
        ids = {pk for each in contracts for pk in (before[each.pk], each.billing_group_id) if pk}
        members = grouped(groups.members_of(ids), "billing_group_id")
        for group in BillingGroup.objects.filter(pk__in=in_lists.keys(ids)).select_related("payer"):
            yield from self._share_way(group, members[group.pk], moved)
        if moved or any(row.changes_way for row in self.rows.values()):
            billing_changed.send(list({*moved, *(each.pk for some in members.values() for each in some)}))

    def _move(self, contracts: list[Contract]) -> None:
        if not contracts:
            return
        require(self.actor, groups.ADD, groups.CHANGE)
        locks.lock(Customer, owners := {each.customer_id for each in contracts})
        wanted: defaultdict[tuple[int, int, str], list[Contract]] = defaultdict(list)
        for each in contracts:
            wanted[each.customer_id, each.tariff.supplier_id, self.rows[each.number].moves_to or ""].append(each)
        found = BillingGroup.objects.filter(customer__in=in_lists.keys(owners))
        stored = {(each.customer_id, each.supplier_id, each.name): each for each in found}
        groups.move([each for each in contracts if not self.rows[each.number].moves_to], None, self.actor)
        for (customer, supplier, name), joining in wanted.items():
            if not name:
                continue
            if group := stored.get((customer, supplier, name)):
                group.refresh_from_db()
            else:
                group = BillingGroup(customer_id=customer, supplier_id=supplier, name=name, payer=joining[0])
                groups.save_group(group, self.actor)
            groups.move(joining, group, self.actor)
            if group.payer.billing_group_id != group.pk:
                groups.set_payer(group, joining[0], self.actor)

    def _follow(self, contract: Contract) -> None:
        """What its row states is kept, or loading the file again would change it."""
        unstated = [name for part in PARTS if part not in self.rows[contract.number].stated for name in part]
        groups.follow_predecessor(contract, self.actor, unstated)

    def _share_way(self, group: BillingGroup, members: list[Contract], moved: set[int]) -> Iterator[tuple[int, str]]:
        payer, rows = group.payer, self.rows
        all_follow = payer.number in rows and rows[payer.number].changes_way
        following = [each for each in members if all_follow or each.pk in moved]
        for part in PARTS:
            silent = [each for each in following if each.number not in rows or part not in rows[each.number].stated]
            groups.take_way(silent, payer, self.actor, part)
        text = _("Its way of paying or sending differs from that of %(payer)s, which the group's invoice follows.")
        for each in members:
            if each.number in rows and groups.way_of(each) != groups.way_of(payer):
                yield rows[each.number].number, text % {"payer": payer}
