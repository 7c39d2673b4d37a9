"""The short forms of the first day."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from django import forms
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy
from pydantic import ValidationError

from billing.charges.one_offs import tax_rate_on
from contracts.admin.base import DIAL
from contracts.models import Customer, Meter
from frontdesk.first_day.actions import Household
from office.errors import Refused
from tariffs.engine.definition import Definition
from tariffs.engine.monthly_rules import SubsidyRule
from tariffs.faults import faults
from tariffs.models import Supplier

COMPANY = ("name", "registration_no", "postal_code", "address", "phone")
PRICE: dict[str, Any] = {"min_value": 0, "max_digits": 11, "decimal_places": 4}
TABLES, COLUMNS = "ABCDEF", ("up_to", "basic", "unit_price")


class CompanyForm(forms.Form):
    def __init__(self, *, may_work_alone: bool, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.fields.update(forms.fields_for_model(Supplier, (*COMPANY, *Supplier.ACCOUNT_FIELDS)))
        for name in COMPANY:
            self.fields[name].required = True
        self.fields["name"].label = _("Company name")
        self.fields["bank_code"].help_text = _("The account that customers pay into. Invoices print it.")
        if may_work_alone:
            self.fields["alone"] = forms.BooleanField(
                label=_("I work alone, so I publish and approve what I enter"),
                help_text=_("Otherwise a second person does. This can be changed in the office settings."),
                required=False,
            )


class GeneralTariffForm(forms.Form):
    since = forms.DateField(
        label=gettext_lazy("in force from"), help_text=gettext_lazy("As in your retail terms (小売約款).")
    )
    before_tax = forms.BooleanField(
        label=gettext_lazy("prices are before tax, which is added to the bill"), required=False
    )
    adjusted = forms.BooleanField(label=gettext_lazy("takes a fuel-cost adjustment"), required=False, initial=True)
    early_days = forms.IntegerField(label=gettext_lazy("days of the early period"), min_value=1, max_value=99)
    late_percent = forms.DecimalField(
        label=gettext_lazy("late price surcharge (%)"),
        help_text=gettext_lazy("Fill in this or the late interest, whichever your terms have."),
        min_value=0,
        max_value=20,
        decimal_places=2,
        required=False,
    )
    interest = forms.DecimalField(
        label=gettext_lazy("late interest (% a day)"),
        min_value=0,
        max_value=Decimal("0.1"),
        decimal_places=4,
        required=False,
    )

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self._terms = list(self.fields)
        for table in TABLES:
            labels = (_("up to and including (m³)"), _("fixed basic charge (yen)"), _("base unit price (yen/m³)"))
            for column, label in zip(COLUMNS, labels, strict=True):
                field: forms.Field = forms.DecimalField(label=label, required=False, **PRICE)
                if column == "up_to":
                    field = forms.IntegerField(label=label, required=False, min_value=0, max_value=10**7)
                field.widget.attrs["aria-label"] = f"{table} {label}"
                self.fields[f"{table}_{column}"] = field

    def terms(self) -> list[forms.BoundField]:
        return [self[name] for name in self._terms]

    def rows(self) -> list[tuple[str, list[forms.BoundField]]]:
        return [(table, [self[f"{table}_{column}"] for column in COLUMNS]) for table in TABLES]

    def _tables(self) -> Iterator[dict[str, Any]]:
        for table in TABLES:
            row = {column: self.cleaned_data[f"{table}_{column}"] for column in COLUMNS}
            if any(value is not None for value in row.values()):
                if row["basic"] is None or row["unit_price"] is None:
                    raise Refused(
                        _("Table %(table)s needs both its basic charge and its unit price.") % {"table": table}
                    )
                yield {"name": table, **row}

    def definition(self) -> Definition:
        data, tables = self.cleaned_data, list(self._tables())
        if not tables:
            raise Refused(_("Enter at least one rate table."))
        if (data["late_percent"] is None) == (data["interest"] is None):
            raise Refused(self.fields["late_percent"].help_text)
        places = max(2, *(-row["unit_price"].as_tuple().exponent for row in tables))
        pricing = {name: data[name] for name in ("before_tax", "adjusted")}
        payment = {"late_percent": data["late_percent"] or 0, "daily_interest_percent": data["interest"] or None}
        values = {
            "tax_rate": tax_rate_on(data["since"]),
            "tables": tables,
            "pricing": pricing | {"unit_price_places": places, "subsidy": SubsidyRule.IN_UNIT_PRICE},
            "payment": payment | {"early_days": data["early_days"]},
        }
        try:
            return Definition.model_validate(values)
        except ValidationError as error:
            raise Refused(" ".join(message.render(_) for _place, message in faults(error))) from error


class HouseholdForm(forms.Form):
    OF_CUSTOMER, OF_METER = ("name", "postal_code", "address"), ("number", "size")

    def __init__(self, definition: Definition, *, has_prices: bool = False, **kwargs: Any) -> None:
        """With `has_prices`, the month's adjustment may be known already."""
        super().__init__(**kwargs)
        self.fields.update(forms.fields_for_model(Customer, self.OF_CUSTOMER))
        self.fields["address"].required = True
        self.fields["address"].label = _("address")
        if len(definition.districts) > 1:
            districts = [(each.code, each.name) for each in definition.districts]
            self.fields["district"] = forms.ChoiceField(label=_("district"), choices=districts)
        self.fields.update(forms.fields_for_model(Meter, self.OF_METER))
        billed = _("The last one that has been billed. Kenshin bills from the day after.")
        self.fields |= {
            "previous_on": forms.DateField(label=_("Previous reading day"), help_text=billed),
            "previous": forms.DecimalField(label=_("Previous dial"), **DIAL),
            "read_on": forms.DateField(label=_("This reading day")),
            "dial": forms.DecimalField(label=_("This dial"), **DIAL),
        }
        if definition.pricing.adjusted:
            net = definition.pricing.before_tax
            self.fields["adjustment"] = forms.DecimalField(
                label=_("Adjustment before tax (yen/m³)") if net else _("Adjustment with tax (yen/m³)"),
                help_text=_("What your company published for the month of this reading, before any subsidy."),
                max_digits=7,
                decimal_places=4,
                required=not has_prices,
            )
        self.fields["subsidy"] = forms.DecimalField(
            label=_("subsidy (yen/m³)"),
            help_text=_("Only if the government gives one for the month of this reading (検針分)."),
            min_value=0,
            max_digits=5,
            decimal_places=2,
            required=False,
        )

    def household(self) -> Household:
        data = dict(self.cleaned_data)
        customer = Customer(**{name: data.pop(name) for name in self.OF_CUSTOMER})
        return Household(customer=customer, meter=Meter(**{name: data.pop(name) for name in self.OF_METER}), **data)
