"""The options that a set of tariffs offer, by name."""

from collections.abc import Sequence

from contracts.models import Contract
from tariffs.engine.definition import Definition
from tariffs.engine.line_rules import PAYMENT_METHODS


def option_names(definitions: Sequence[Definition]) -> dict[str, str]:
    """By code, with the payment methods that some line goes by. Tariffs may name one code differently."""
    names: dict[str, dict[str, None]] = {}
    for definition in definitions:
        for option in definition.options:
            names.setdefault(option.code, {})[option.name] = None
    methods = {code for definition in definitions for code in definition.options_that_matter(PAYMENT_METHODS)}
    return {code: " / ".join(each) for code, each in names.items()} | {
        code: str(label) for code, label in Contract.PaymentMethod.choices if code in methods
    }
