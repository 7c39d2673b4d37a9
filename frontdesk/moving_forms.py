"""The forms of a move. Each asks only what its earlier answers call for."""

from collections.abc import Iterator, Mapping
from typing import Any

from django import forms
from django.db.models import Model
from django.utils.translation import gettext as _

from contracts.admin.addresses import AddressFields
from contracts.admin.base import DIAL
from contracts.admin.meters import SealField
from contracts.admin.tariff_choices import TariffField, asked_by, district_choices
from contracts.models import Contract, Customer, Meter, SupplyPoint
from fieldwork.admin.visit_pages import APPOINTMENT, appointment_fields
from fieldwork.visits import Appointment
from frontdesk.moving import MoveIn
from office.admin.forms import autocomplete
from tariffs.models import Tariff
from tariffs.pricebook import PriceBook

# By field, the answers with which another field is asked for.
When = Mapping[str, list[str]]
OF_A_CUSTOMER, OF_A_SITE = ("name", "kana", "phone", "email"), ("postal_code", "address", "reading_day")
OF_A_METER = ("number", "size", "digits", "initial_reading", "seal_until")
Method = Contract.PaymentMethod


def _fields_of(model: type[Model], names: tuple[str, ...]) -> dict[str, forms.Field]:
    """With the model's own checks, so that a fault is shown beside its field."""
    fields: dict[str, Any] = forms.fields_for_model(model, names)
    for name, field in fields.items():
        stored: Any = model._meta.get_field(name)
        field.validators, field.help_text = [lambda value, stored=stored: stored.clean(value, None)], ""
    return fields


def _choice(label: str, **answers: str) -> forms.ChoiceField:
    choices = list(answers.items())
    return forms.ChoiceField(label=label, choices=choices, initial=choices[0][0], widget=forms.RadioSelect)


class MovingForm(AddressFields):
    use_required_attribute = False

    class Media:
        js, css = ["frontdesk/moving.js"], {"all": ["frontdesk/moving.css"]}

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.book, self._when = PriceBook(), dict[str, When]()
        self._sections: list[tuple[str, list[str]]] = []

    def section(self, title: str) -> None:
        self._sections.append((title, []))

    def ask(self, prefix: str, fields: Mapping[str, forms.Field], when: When) -> None:
        for name, field in fields.items():
            self.fields[prefix + name], self._when[prefix + name] = field, when
            self._sections[-1][1].append(prefix + name)

    def sections(self) -> Iterator[tuple[str, list[tuple[forms.BoundField, str]]]]:
        """Each field has its condition as the script reads it: `name=answer,answer name=answer`."""
        for title, names in self._sections:
            texts = [" ".join(f"{key}={','.join(any_of)}" for key, any_of in self._when[n].items()) for n in names]
            yield title, [(self[name], text) for name, text in zip(names, texts, strict=True)]

    def clean(self) -> None:
        for name, when in self._when.items():
            if not all(self.data.get(key, "") in any_of for key, any_of in when.items()):
                self.errors.pop(name, None)
                self.cleaned_data.pop(name, None)

    def answers(self, prefix: str, names: tuple[str, ...]) -> dict[str, Any]:
        return {name: self.cleaned_data[prefix + name] for name in names if prefix + name in self.cleaned_data}

    def ask_customer(self, question: str) -> None:
        self.ask("", {"customer": autocomplete(Contract, "customer")}, {question: ["existing"]})
        self.ask("customer_", _fields_of(Customer, OF_A_CUSTOMER), {question: ["new"]})

    def customer(self) -> Customer:
        return self.cleaned_data.get("customer") or Customer(**self.answers("customer_", OF_A_CUSTOMER))

    def ask_site(self, question: str) -> None:
        self.ask("", {"supply_point": autocomplete(Contract, "supply_point")}, {question: ["existing"]})
        site, meter = _fields_of(SupplyPoint, OF_A_SITE), _fields_of(Meter, OF_A_METER)
        site["reading_day"].required = True
        meter["initial_reading"] = forms.DecimalField(label=_("Its dial now"), **DIAL)
        meter["seal_until"] = SealField(required=False)
        self.ask("site_", site, {question: ["new"]})
        self.ask("meter_", meter, {question: ["new"]})
        self.fill_address("site_postal_code", "site_address")

    def site(self) -> tuple[SupplyPoint, Meter | None]:
        if site := self.cleaned_data.get("supply_point"):
            return site, None
        return SupplyPoint(**self.answers("site_", OF_A_SITE)), Meter(**self.answers("meter_", OF_A_METER))

    def ask_visit(self, prefix: str, day: str, when: When) -> None:
        fields = appointment_fields()
        fields["day"].label = day
        self.ask(prefix, fields, when)

    def appointment(self, prefix: str) -> Appointment:
        return Appointment(**self.answers(prefix, APPOINTMENT))

    def ask_contract(self, prefix: str, when: When, *, payment: bool, site: str = "") -> None:
        """`site` is the question whose answer may be a new supply point, which has nothing to inherit."""
        offered = {pk: asked_by(pk, self.book) for pk in self.book.tariffs if self.book.versions_of(pk)}
        same = ("", _("As before at the site"))
        tariffs = Tariff.objects.filter(pk__in=offered)
        self.ask(prefix, {"tariff": TariffField(tariffs, label=_("tariff"), required=False, empty_label=same[1])}, when)
        needed_by_some = {
            "district": forms.ChoiceField(
                label=_("district"), choices=[same, *district_choices(self.book)], required=False
            ),
            "equipment": forms.BooleanField(label=_("has the equipment that the tariff requires"), required=False),
        }
        for name, field in needed_by_some.items():
            if ids := [str(pk) for pk, asked in offered.items() if name in asked]:
                self.ask(prefix, {name: field}, {**when, f"{prefix}tariff": ids})
        use = forms.ChoiceField(label=_("use"), choices=[same, *Contract.Use.choices], required=False)
        self.ask(prefix, {"use": use}, when)
        for name in ("tariff", "district", "use"):
            if site and prefix + name in self.fields:
                self.fields[prefix + name].widget.attrs["data-nothing-before"] = f"{site}=new"
        if payment:
            hint = _("For direct debit or a card, change it on the contract afterwards.")
            methods = [(each.value, each.label) for each in (Method.TRANSFER, Method.SLIP)]
            method = forms.ChoiceField(label=_("payment method"), choices=methods, help_text=hint, required=False)
            self.ask(prefix, {"payment_method": method}, when)

    def arrival(self, prefix: str, customer: Customer, site: SupplyPoint, meter: Meter | None = None) -> MoveIn:
        terms = self.answers(prefix, ("tariff", "district", "equipment", "use", "payment_method"))
        return MoveIn(customer=customer, site=site, meter=meter, appointment=self.appointment(prefix), **terms)


class MoveForm(MovingForm):
    def __init__(self, contract: Contract, **kwargs: Any) -> None:
        super().__init__(initial={"day": contract.end_date}, **kwargs)
        self.contract = contract
        if contract.customer.contracts.filter(end_date=None).exclude(pk=contract.pk).exists():
            # Their other sites' bills go to the same address.
            self.initial["destination"] = "same"
        self.section(_("Leaving"))
        self.ask_visit("", _("Leaving day"), {})

        self.section(_("Where the customer goes"))
        destination = _choice(
            _("The final bill goes to"),
            elsewhere=_("An address that we do not supply"),
            existing=_("One of our supply points"),
            new=_("A new supply point"),
            same=_("The present billing address"),
        )
        self.ask("", {"destination": destination}, {})
        forwarding = _fields_of(Customer, ("postal_code", "address"))
        forwarding["postal_code"].label = _("forwarding postal code")
        forwarding["address"].label = _("forwarding address")
        self.ask("", forwarding, {"destination": ["elsewhere"]})
        self.fill_address("postal_code", "address")
        self.ask_site("destination")
        ours = {"destination": ["existing", "new"]}
        self.ask_visit("new_", _("Opening day at the new home"), ours)
        self.ask_contract("new_", ours, payment=False, site="destination")
        keep = forms.BooleanField(label=_("Keep the present billing address"), required=False)
        self.ask("", {"keep_address": keep}, ours)

        self.section(_("The next tenant"))
        tenant = _choice(_("Who moves in"), none=_("Nobody yet"), new=_("A new customer"), existing=_("A customer"))
        self.ask("", {"tenant": tenant}, {})
        self.ask_customer("tenant")
        self.ask_visit("next_", _("Their opening day"), {"tenant": ["new", "existing"]})
        self.ask_contract("next_", {"tenant": ["new", "existing"]}, payment=True)

    def move(self) -> dict[str, Any]:
        """The arguments of `book_move`."""
        contract, data = self.contract, self.cleaned_data
        move = {"leaving": self.appointment(""), **self.answers("", ("postal_code", "address", "keep_address"))}
        if data["destination"] in ("existing", "new"):
            move["new_site"] = self.arrival("new_", contract.customer, *self.site())
        if data["tenant"] != "none":
            move["next_tenant"] = self.arrival("next_", self.customer(), contract.supply_point)
        return move


class MoveInForm(MovingForm):
    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.section(_("customer"))
        self.ask("", {"who": _choice(_("Who moves in"), new=_("A new customer"), existing=_("A customer"))}, {})
        self.ask_customer("who")
        self.section(_("supply point"))
        where = _choice(_("Where"), existing=_("One of our supply points"), new=_("A new supply point"))
        self.ask("", {"where": where}, {})
        self.ask_site("where")
        self.section(_("Opening visit"))
        self.ask_visit("", _("Opening day"), {})
        opened = forms.BooleanField(
            label=_("Gas is already on, and the safety check is passed"),
            help_text=_("The contract then starts on the opening day, from the dial above."),
            required=False,
        )
        self.ask("", {"opened": opened}, {"where": ["new"]})
        self.section(_("contract"))
        self.ask_contract("", {}, payment=True, site="where")
        if not SupplyPoint.objects.exists():
            # The office's first household has nothing to inherit from.
            general = [pk for pk, each in self.book.tariffs.items() if each.is_general]
            self.initial.update(where="new", use=Contract.Use.HOUSEHOLD, tariff=next(iter(general), None))
