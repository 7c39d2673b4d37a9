"""Editions of the billing rules. A charge is always worked out again under the edition that priced it.

To mend a rule, raise CURRENT_EDITION, and keep the old way for inputs of an earlier `edition`.
"""

from typing import Annotated, Self

from pydantic import Field

from tariffs.engine.schema import Record

FIRST_EDITION, CURRENT_EDITION = 1, 2
# A later one was stored by a newer Kenshin, whose rules this one does not have.
Edition = Annotated[int, Field(ge=FIRST_EDITION, le=CURRENT_EDITION)]


class EngineInputs(Record):
    # A charge stores it once, beside these.
    edition: Edition = Field(CURRENT_EDITION, exclude=True)

    def under(self, edition: int) -> Self:
        return self if edition == self.edition else self.model_copy(update={"edition": edition})


class StoredInputs(Record):
    # The first edition stored no number.
    edition: Edition = FIRST_EDITION
