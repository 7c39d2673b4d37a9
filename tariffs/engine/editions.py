"""Editions of the billing rules. A charge is always recalculated under the edition that priced it.

To fix a rule, raise CURRENT_EDITION, and keep the old behaviour for inputs of an earlier `edition`.
"""

from typing import Annotated, Self

from pydantic import Field

from tariffs.engine.schema import Record

FIRST_EDITION, CURRENT_EDITION = 1, 2
# Rejects an edition stored by a newer Kenshin, whose rules this version does not have.
Edition = Annotated[int, Field(ge=FIRST_EDITION, le=CURRENT_EDITION)]


class EngineInputs(Record):
    # Not serialised here: a charge stores its edition once, at the top level of its inputs.
    edition: Edition = Field(CURRENT_EDITION, exclude=True)

    def under(self, edition: int) -> Self:
        return self if edition == self.edition else self.model_copy(update={"edition": edition})


class StoredInputs(Record):
    # The first edition stored no number.
    edition: Edition = FIRST_EDITION
