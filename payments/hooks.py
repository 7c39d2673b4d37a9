"""Where higher apps take part in collecting."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from office.hook_class import Hook

if TYPE_CHECKING:
    from office.access import Actor
    from payments.models import Stop

# (stop, who did it). Called in the transaction that ordered, made, called off or ended it, with its customer locked.
stop_changed: "Hook[Callable[[Stop, Actor], None]]" = Hook()
