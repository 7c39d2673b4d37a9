"""Each step as one action, made of the business functions that the ordinary pages call."""

import re
import unicodedata
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from itertools import chain, count
from typing import Any

from django.db import transaction
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from billing.charges.drafting import draft
from billing.models import Charge, Run
from contracts.billing_data import locked_contract
from contracts.models import Contract, Customer, Meter, Reading, SupplyPoint
from contracts.readings import save_reading
from contracts.records import save_contract, save_record
from contracts.starting import activate
from office import audit
from office.access import Actor, require
from office.errors import Refused
from office.models import OfficeSettings
from office.validation import validate
from tariffs.engine.definition import Definition
from tariffs.engine.periods import DAY, Month
from tariffs.models import Adjustment, Subsidy, Supplier, Tariff, TariffVersion
from tariffs.pricebook import PriceBook
from tariffs.publishing import save_draft

GENERAL_NAME = "一般料金"


def _bare(name: str) -> str:
    return re.sub(r"株式会社|\(株\)|\s", "", unicodedata.normalize("NFKC", name)).replace("瓦斯", "ガス")


def _free_code(model: type[Supplier | Tariff], stem: str) -> str:
    codes = chain([stem], (f"{stem}-{serial}" for serial in count(2)))
    return next(code for code in codes if not model.objects.filter(code=code).exists())


@transaction.atomic
def name_company(details: dict[str, Any], *, actor: Actor, alone: bool = False) -> Supplier:
    """A company whose tariffs ship with Kenshin is known by its name. `alone` turns the second person off."""
    require(actor, "tariffs.add_supplier", "tariffs.change_supplier")
    same = (each for each in Supplier.objects.select_for_update() if _bare(each.name) == _bare(details["name"]))
    supplier = next(same, None) or Supplier(code=_free_code(Supplier, "gas"))
    if supplier.can_invoice:
        raise Refused(_("%(supplier)s is already entered. Change it on its own page.") % {"supplier": supplier})
    for name, value in details.items():
        setattr(supplier, name, value or getattr(supplier, name))
    validate(supplier)
    supplier.save()
    if alone and (settings := OfficeSettings.load()).second_person:
        require(actor, "office.change_officesettings")
        settings.second_person = False
        settings.save()
        changes: dict[str, Any] = {"before": {"second_person": True}, "after": {"second_person": False}}
        audit.record(actor, gettext_noop("Changed a record"), settings, **changes)
    return supplier


@transaction.atomic
def draft_general_tariff(supplier: Supplier, since: date, definition: Definition, *, actor: Actor) -> TariffVersion:
    require(actor, "tariffs.add_tariff")
    named = {"code": _free_code(Tariff, f"{supplier.code}-general"), "name": GENERAL_NAME}
    tariff = Tariff.objects.get_or_create(supplier=supplier, is_general=True, defaults=named)[0]
    if tariff.versions.exists():
        raise Refused(_("The supplier already has a general tariff."))
    return save_draft(tariff, since, definition, actor=actor)


@dataclass(frozen=True, kw_only=True)
class Household:
    """One that has gas already, and its last two readings. The records are unsaved, and need no numbers."""

    customer: Customer
    meter: Meter
    previous_on: date
    previous: Decimal
    read_on: date
    dial: Decimal
    district: str = ""
    # Of the usage month, where they are not entered yet.
    adjustment: Decimal | None = None
    subsidy: Decimal | None = None


@transaction.atomic
def draft_first_bill(tariff: Tariff, home: Household, *, actor: Actor, today: date) -> Charge:
    """Saves nothing unless the bill can be priced."""
    require(actor, "billing.add_run")
    if not home.previous_on < home.read_on <= today:
        raise Refused(_("This reading must be after the previous one, and not in the future."))
    customer, meter, month = home.customer, home.meter, Month.of(home.read_on)
    site = SupplyPoint(postal_code=customer.postal_code, address=customer.address, reading_day=home.read_on.day)
    for record in (customer, site):
        save_record(record, actor=actor)
    meter.supply_point, meter.installed_on, meter.initial_reading = site, home.previous_on + DAY, home.previous
    save_record(meter, actor=actor)
    contract = Contract(customer=customer, supply_point=site, tariff=tariff, start_date=meter.installed_on)
    contract.use, contract.district = Contract.Use.HOUSEHOLD, home.district
    contract = activate(save_contract(contract, actor=actor), actor=actor)
    save_reading(Reading(meter=meter, date=home.read_on, value=home.dial), actor=actor)
    definition = PriceBook().nearest_definition(tariff.pk, home.read_on)
    assert definition
    if home.adjustment is not None:
        which = {"series": definition.pricing.adjustment_series, "before_tax": definition.pricing.before_tax}
        whose = {"supplier": tariff.supplier, "district": contract.district}
        _enter(Adjustment, {"month": month, **whose, **which}, "adjustment", home.adjustment, actor)
    if home.subsidy:
        _enter(
            Subsidy, {"month": month, "series": definition.pricing.subsidy_series}, "yen_per_m3", home.subsidy, actor
        )
    draft(Run.Kind.GAS, [locked_contract(contract)], month, today)
    if not (charge := contract.charges.first()) or charge.hold:
        raise Refused(" ".join(charge.note_texts()) if charge else _("Nothing is due for that month now."))
    return charge


def _enter(model: type[Adjustment | Subsidy], key: dict[str, Any], name: str, yen: Decimal, actor: Actor) -> None:
    if not (stored := model.objects.filter(**key).first()):
        require(actor, f"tariffs.add_{model._meta.model_name}")
        validate(price := model(**key, **{name: yen}, entered_by=actor))
        price.save()
    elif getattr(stored, name) != yen:
        text = _("The month already has another figure: %(kind)s, %(yen)s yen.")
        raise Refused(text % {"kind": model._meta.verbose_name, "yen": f"{getattr(stored, name).normalize():f}"})
