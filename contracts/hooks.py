"""Where higher apps take part in contracts."""

from collections.abc import Callable, Iterable, Sequence
from datetime import date
from typing import TYPE_CHECKING

from django.db.models import Exists

from office.hook_class import Hook, RequiredHook

if TYPE_CHECKING:
    from contracts.concessions.losses import Owed
    from contracts.models import Contract, Customer

# (customer, day) -> whether they are in arrears. One yes is enough.
arrears_checks: "Hook[Callable[[Customer, date], bool]]" = Hook()

# () -> the condition, in a query of contracts, that a contract's gas is shut off for non-payment.
cut_off: Hook[Callable[[], Exists]] = Hook()

# (ids of contracts). Called in the transaction that changed their quantities, start or ending. It may be rolled back.
contracts_changed: Hook[Callable[[list[int]], None]] = Hook()

# (contract). Called in the transaction that activated it. An import activates nothing.
contract_activated: "Hook[Callable[[Contract], None]]" = Hook()

# (contract, the day from which it counts). Called in the transaction that changed its quantities or options by hand.
terms_changed: "Hook[Callable[[Contract, date], None]]" = Hook()

# (contracts, each with the first day of its new term). Called in the transaction that renewed them.
contracts_renewed: "Hook[Callable[[Sequence[tuple[Contract, date]]], None]]" = Hook()

# (ids of supply points, or None after a file). Called in the transaction that entered, changed or deleted readings.
readings_changed: Hook[Callable[[Iterable[int] | None], None]] = Hook()

# (ids of contracts). Called, with their sites locked, when their billing group or way of paying or sending has changed.
billing_changed: Hook[Callable[[list[int]], None]] = Hook()

# (supply point's id, day) -> what its customers owe. Concessions compare this before and after an action, so without
# it every action would seem to give up nothing.
owed_at_site: "RequiredHook[Callable[[int, date], Iterable[Owed]]]" = RequiredHook(
    "contracts.hooks.owed_at_site", app="billing"
)

# (ids of contracts) -> the last day of each one's approved gas bills. An option that starts before it is back-dated.
billed_until: RequiredHook[Callable[[Sequence[int]], dict[int, date]]] = RequiredHook(
    "contracts.hooks.billed_until", app="billing"
)
