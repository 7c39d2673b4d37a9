"""A likely cause, as the comparison states it."""

from typing import Any, NamedTuple

from billing.charges.proposals import fix
from switching.models import Cause
from tariffs.engine.text import Message
from tariffs.engine.text import translatable as _


class Guess(NamedTuple):
    """Equal guesses make one finding."""

    cause: Cause
    template: str
    values: tuple[tuple[str, Any], ...] = ()
    # The admin page where it is mended: a URL name, a record's key and a query.
    page: tuple[str, int | None, tuple[tuple[str, Any], ...]] | None = None

    def at(self, page: str, record: int | None = None, **query: object) -> "Guess":
        return self._replace(page=(page, record, tuple(query.items())))

    def message(self) -> Message:
        return Message(self.template, dict(self.values))

    def fix(self) -> list[Any] | None:
        return self.page and fix(self.page[0], self.page[1], **dict(self.page[2]))


def guess(cause: Cause, template: str, /, **values: Any) -> Guess:
    return Guess(cause, template, tuple(values.items()))


USAGE = guess(Cause.USAGE, _("The old system billed another usage. Check the readings and the meters.")).at(
    "contracts_reading_changelist"
)
DAYS = guess(
    Cause.DAYS, _("The old system counted other days. Check the reading days, and the days of starts and endings.")
).at("contracts_reading_changelist")
SEVERAL = guess(
    Cause.DAYS, _("The two systems have different numbers of bills in the month. Check moves, and repeated rows.")
).at("contracts_contract_changelist")
UNKNOWN = guess(
    Cause.UNKNOWN, _("No single cause fits. Mend the others first, and add columns such as the usage to the file.")
)
