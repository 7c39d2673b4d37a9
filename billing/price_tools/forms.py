"""What the price tools ask for. A form has only the entries that its tariffs go by."""

from collections.abc import Collection, Sequence
from contextlib import suppress
from decimal import Decimal
from typing import Any

from django import forms
from django.http import QueryDict
from django.utils.text import capfirst
from django.utils.translation import gettext_lazy as _

from billing.price_tools.options import option_names
from billing.price_tools.price_table import FIGURES, figure_label, figures_needed
from contracts.models import Contract, ContractYear
from contracts.models.contracts import QUANTITY_FIELDS
from office.admin.forms import autocomplete
from tariffs.engine.definition import Definition
from tariffs.engine.errors import CannotPrice
from tariffs.engine.line_rules import PAYMENT_METHODS
from tariffs.fields import MonthFormField
from tariffs.models import Tariff
from tariffs.pricebook import PriceBook

LARGEST = 10**9


class OptionsForm(forms.Form):
    def offer_options(self, definitions: Sequence[Definition], hint: Any = "") -> None:
        names = option_names(definitions)
        if choices := [(code, name) for code, name in names.items() if code not in PAYMENT_METHODS]:
            self.fields["options"] = forms.MultipleChoiceField(
                label=_("Options"), choices=choices, widget=forms.CheckboxSelectMultiple, required=False, help_text=hint
            )
        if len(choices) < len(names):
            self.fields["payment_method"] = forms.ChoiceField(
                label=capfirst(_("payment method")),
                choices=Contract.PaymentMethod.choices,
                initial=Contract.PaymentMethod.TRANSFER,
            )

    @property
    def has_options(self) -> bool:
        return "options" in self.fields or "payment_method" in self.fields

    def options(self) -> list[str]:
        typed = self.cleaned_data
        return [code for code in (*typed.get("options", ()), typed.get("payment_method")) if code]


class ComparisonForm(OptionsForm):
    def __init__(self, query: QueryDict, definitions: Sequence[Definition], held: Collection[str]) -> None:
        """`held` are the contract's options, which stand until the form is sent."""
        super().__init__(data := query.copy())
        hint = _("Each tariff takes those that it has. A limited one counts from the first month compared.")
        self.offer_options(definitions, hint)
        # A form with nothing ticked sends no options, so only its button tells it from a first visit.
        if "confirm" not in data and "options" not in data:
            data.setlist(
                "options", [code for code in option_names(definitions) if code in set(held) - {*PAYMENT_METHODS}]
            )
        data.setdefault("payment_method", next(code for code in held if code in PAYMENT_METHODS))
        for name in QUANTITY_FIELDS:
            stated: Any = ContractYear._meta.get_field(name)
            self.fields[name] = forms.IntegerField(
                label=capfirst(stated.verbose_name), min_value=0, max_value=LARGEST, required=False
            )


class NoticeForm(forms.Form):
    supplier = autocomplete(Tariff, "supplier", label=_("Supplier"))
    month = MonthFormField(label=_("Usage month"))
    partial = forms.BooleanField(label=_("Leave out the prices that are missing"), required=False)


class PriceTableForm(OptionsForm):
    month = MonthFormField(label=_("Usage month"))

    def __init__(self, tariff: Tariff, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        book = PriceBook()
        definitions = _definitions(tariff, book)
        if districts := _districts(tariff, definitions, book):
            self.fields["district"] = forms.ChoiceField(label=_("District"), choices=districts, required=False)
        tenths = any(each.pricing.tenths for each in definitions)
        for name, label, initial in (
            ("first", _("From (m³)"), 0),
            ("last", _("Up to (m³)"), Decimal("29.9") if tenths else 99),
        ):
            self.fields[name] = _number(label, tenths=tenths, initial=initial)
        if tenths:
            self.fields["tenths"] = forms.BooleanField(label=_("In steps of 0.1 m³"), initial=True, required=False)
        self.offer_options(definitions)
        for name in dict.fromkeys(name for each in definitions for name in figures_needed(each)):
            least = 1 if name == "contract_month" else 0
            self.fields[name] = _number(figure_label(name), tenths=name == "meter_size", least=least, required=False)

    def arguments(self) -> dict[str, Any]:
        """Those of `gather_price_table`."""
        typed = self.cleaned_data
        return {
            **{name: typed[name] for name in ("month", "first", "last", "tenths", "district") if name in typed},
            "options": self.options(),
            "figures": {name: typed[name] for name in FIGURES if typed.get(name) is not None},
        }


def _number(label: Any, *, tenths: bool, least: int = 0, **more: Any) -> forms.Field:
    more |= {"label": label, "min_value": least, "max_value": LARGEST}
    return forms.DecimalField(decimal_places=1, **more) if tenths else forms.IntegerField(**more)


def _definitions(tariff: Tariff, book: PriceBook) -> list[Definition]:
    """Of all its versions, and of the tariffs that price it out of season."""
    own = [version.definition for version in book.versions_of(tariff.pk)]
    others = []
    for code in sorted({each.fallback.tariff for each in own if each.fallback}):
        # If it is missing, the months that need it say so.
        with suppress(CannotPrice):
            if other := book.fallback_tariff(tariff, code):
                others += [version.definition for version in book.versions_of(other.pk)]
    return own + others


def _districts(tariff: Tariff, definitions: list[Definition], book: PriceBook) -> list[tuple[str, str]]:
    """A tariff without districts may take the adjustment of one of the supplier's."""
    if own := {each.code: each.name for definition in definitions for each in definition.districts}:
        return list(own.items())
    versions = (version for pk in book.tariffs_of(tariff.supplier_id) for version in book.versions_of(pk))
    others = {each.code: each.name for version in versions for each in version.definition.districts}
    return [("", "－"), *others.items()] if others and any(each.pricing.adjusted for each in definitions) else []
