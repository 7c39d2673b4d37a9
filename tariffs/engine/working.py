"""The steps that lead to an amount, each with its clause, operands and rounding."""

from decimal import Decimal
from typing import Any, NamedTuple

from tariffs.engine.exact import Number, Rounding
from tariffs.engine.text import Message, Translate, show, show_dated, translatable
from tariffs.engine.text import translatable as _

YEN = _("yen")
YEN_PER_M3 = _("yen/m³")
YEN_PER_TONNE = _("yen/t")
M3 = "m³"
PERCENT = "%"


class Step(NamedTuple):
    section: Message | None
    label: str
    clause: str
    formula: Message
    value: Any
    unit: str
    unrounded: Number | None = None
    rounding: Rounding | None = None

    def describe(self, translate: Translate = translatable) -> dict[str, str]:
        """The step as text, for pages, PDFs and JSON."""
        value = self.value.render(translate) if isinstance(self.value, Message) else show(self.value)
        return {
            "section": self.section.render(translate) if self.section else "",
            "label": translate(self.label),
            "clause": self.clause,
            "formula": self.formula.render(translate),
            "unrounded": "" if self.unrounded is None else show(self.unrounded),
            "rounding": translate(self.rounding.label) if self.rounding else "",
            "value": show_dated(value, translate),
            "unit": translate(self.unit) if self.unit else "",
        }


class Working:
    """Collects calculation steps. Each method returns the value it records, so the explanation always matches."""

    def __init__(self) -> None:
        self.steps: list[Step] = []
        self.section: Message | None = None

    def note(self, label: str, clause: str, formula: Message, value: object, unit: str = "") -> None:
        self.steps.append(Step(self.section, label, clause, formula, value, unit))

    def exact(self, label: str, clause: str, formula: Message, value: Decimal, unit: str = YEN) -> Decimal:
        self.note(label, clause, formula, value, unit)
        return value

    def total(self, label: str, clause: str, amounts: list[Decimal], rounding: Rounding | None = None) -> Decimal:
        terms = " ".join(f"{'−' if amount < 0 else '+'} {{a{i}}}" for i, amount in enumerate(amounts))
        formula = Message(terms.removeprefix("+ "), {f"a{i}": abs(amount) for i, amount in enumerate(amounts)})
        value = sum(amounts, Decimal(0))
        return (
            self.rounded(label, clause, formula, value, rounding)
            if rounding
            else self.exact(label, clause, formula, value)
        )

    def rounded(
        self, label: str, clause: str, formula: Message, value: Number, rounding: Rounding, unit: str = YEN
    ) -> Decimal:
        result = rounding(value)
        self.steps.append(Step(self.section, label, clause, formula, result, unit, value, rounding))
        return result
