"""The column for a volume of gas that a tariff counts."""

from decimal import Decimal
from typing import Any

from django.db import models

_TENTH = Decimal("0.1")


class UsageField(models.DecimalField):
    """An int for whole m³, and a Decimal for tenths. 12 and 12.0 stay apart, and a sum of whole m³ is an int."""

    def __init__(self, *args: Any, **options: Any) -> None:
        options.update(max_digits=15, decimal_places=1)
        super().__init__(*args, **options)

    def deconstruct(self) -> Any:
        name, path, arguments, options = super().deconstruct()
        del options["max_digits"], options["decimal_places"]
        return name, path, arguments, options

    def get_internal_type(self) -> str:
        # Django would give every value of a DecimalField the same number of decimals.
        return "UsageField"

    def db_type(self, connection: Any) -> str:
        # Only as "blob" does SQLite keep a number as it was given.
        return "blob" if connection.vendor == "sqlite" else "numeric"

    def from_db_value(self, value: Any, expression: Any, connection: Any) -> Any:
        if value is None or type(value) is int:
            return value
        if type(value) is Decimal:
            return value if "." in str(value) else int(value)
        # SQLite has no decimals. It keeps 15 digits exactly, and the error of a sum is far below a tenth.
        return Decimal(value).quantize(_TENTH) if isinstance(value, float) else self.to_python(value)

    def to_python(self, value: Any) -> Any:
        number = super().to_python(value)
        return int(number) if number is not None and number.as_tuple().exponent >= 0 else number

    def run_validators(self, value: Any) -> None:
        super().run_validators(value if value is None else Decimal(value))

    def get_db_prep_value(self, value: Any, connection: Any, prepared: bool = False) -> Any:
        value = value if prepared else self.get_prep_value(value)
        return float(value) if isinstance(value, Decimal) and connection.vendor == "sqlite" else value
