"""Where higher apps take part in contracts."""

from collections.abc import Callable, Iterable
from datetime import date
from typing import TYPE_CHECKING

from office.hook_class import Hook, RequiredHook

if TYPE_CHECKING:
    from contracts.concessions.losses import Owed
    from contracts.models import Customer

# (customer, day) -> whether they are in arrears. One yes is enough.
arrears_checks: "Hook[Callable[[Customer, date], bool]]" = Hook()

# (ids of contracts). Called in the transaction that changed their quantities, start or ending. It may be rolled back.
contracts_changed: Hook[Callable[[list[int]], None]] = Hook()

# (supply point's id, day) -> what its customers owe. Concessions compare this before and after an action, so without
# it every action would seem to give up nothing.
owed_at_site: "RequiredHook[Callable[[int, date], Iterable[Owed]]]" = RequiredHook(
    "contracts.hooks.owed_at_site", app="billing"
)
