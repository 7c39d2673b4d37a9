"""Charges that billing runs do not draft: manual ones, and a late surcharge that is invoiced separately."""

from datetime import date
from decimal import Decimal

from django.db import transaction
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from billing.charges.compensation.basis import apply_due
from billing.charges.proposals import blank
from billing.documents.pdf import fonts
from billing.models.charges import Charge, Kind
from contracts.billing_data import locked_contract
from contracts.models import Contract
from office import audit
from office.access import Actor, require, require_reason
from office.errors import Refused
from office.local_dates import local
from office.printable import name_unprintable
from tariffs.engine.dues import Due
from tariffs.engine.editions import CURRENT_EDITION, StoredInputs
from tariffs.engine.periods import Month
from tariffs.engine.revisions import rate_on
from tariffs.engine.schema import LARGEST, Rate
from tariffs.engine.yearly_rules import TaxTreatment
from tariffs.pricebook import PriceBook


class OneOffBasis(StoredInputs):
    description: str
    # Negative for a credit.
    amount: int
    treatment: TaxTreatment
    tax_rate: Rate

    def due(self, charge: Charge) -> Due:
        return Due(charge.month, charge.kind, self.amount, "", self.treatment, self.tax_rate)


def one_off(contract: Contract, kind: str, start: date, end: date, basis: OneOffBasis) -> Charge:
    charge = blank(contract, kind, Month.of(end), start, end)
    charge.inputs = basis.to_json() | {"edition": CURRENT_EDITION}
    apply_due(charge, basis.due(charge))
    return charge


def tax_rate_on(day: date) -> Decimal:
    if (rate := rate_on(PriceBook().tax_rates, day)) is not None:
        return rate
    raise Refused(_("No tax rate is entered for %(day)s.") % {"day": local(day)})


@transaction.atomic
def add_manual_charge(
    contract: Contract, *, description: str, amount: int, treatment: str, day: date, reason: str, actor: Actor
) -> Charge:
    """A draft for approval. `day` is when it was supplied, or for a credit when the original supply was."""
    require(actor, "billing.add_charge")
    contract, reason = locked_contract(contract), require_reason(reason)
    if not 0 < abs(amount) < LARGEST:
        raise Refused(_("The amount must not be 0, and must have at most 12 digits."))
    if treatment not in list(TaxTreatment):
        raise Refused(_("Say whether tax is included, added or does not apply."))
    if not description.strip():
        raise Refused(_("Say what the charge is for."))
    if missing := fonts.unprintable(description):
        raise Refused(name_unprintable(missing))
    basis = OneOffBasis(
        description=description.strip(), amount=amount, treatment=TaxTreatment(treatment), tax_rate=tax_rate_on(day)
    )
    charge = one_off(contract, Kind.MANUAL, day, day, basis)
    charge.entered_by = actor
    charge.save()
    audit.record(
        actor, gettext_noop("Entered a one-off charge"), charge, reason, description=description, amount=amount
    )
    return charge
