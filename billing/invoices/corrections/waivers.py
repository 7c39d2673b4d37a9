"""Waiving the undercharge that a correction finds, and taking a waiver back when the undercharge is gone."""

from collections.abc import Iterator

from django.db.models import Sum
from django.utils.translation import gettext as _

from billing.charges.one_offs import OneOffBasis, one_off
from billing.charges.proposals import Proposal
from billing.invoices.corrections.affected import Change
from billing.models.charges import Charge, Kind, State
from office.errors import Refused
from tariffs.engine.yearly_rules import TaxTreatment

WAIVED, TAKEN_BACK = "訂正による不足額の免除", "再訂正による免除額の取消"


def waiver_for(change: Change, *, waive: bool) -> Iterator[Proposal]:
    """With `waive`, a credit for the undercharge. If the bills go down instead, a charge that undoes past waivers."""
    old, new = change.old, [each.charge for each in change.new]
    under = sum(each.amount or 0 for each in new) - sum(each.amount or 0 for each in old)
    if under > 0 and waive:
        if _gas_days(new) > _gas_days(old):
            text = _("%(contract)s is billed for further days, which are no undercharge. Use a one-off credit instead.")
            raise Refused(text % {"contract": new[0].contract})
        yield _one_off_for(new, WAIVED, -under)
    elif under < 0 and (waived := _waived(old)) > 0:
        yield _one_off_for(old, TAKEN_BACK, min(-under, waived))


def _gas_days(charges: list[Charge]) -> int:
    return sum((each.end - each.start).days + 1 for each in charges if each.kind == Kind.GAS)


def _waived(old: list[Charge]) -> int:
    """What earlier corrections have waived for those days."""
    if not (corrected := [each for each in old if each.correction_id]):
        return 0
    waivers = Charge.objects.filter(
        contract__supply_point=corrected[0].contract.supply_point_id,
        kind=Kind.MANUAL,
        state=State.APPROVED,
        correction__isnull=False,
        start__lte=max(each.end for each in corrected),
        end__gte=min(each.start for each in corrected),
    )
    return -int(waivers.aggregate(total=Sum("amount"))["total"] or 0)


def _one_off_for(charges: list[Charge], description: str, amount: int) -> Proposal:
    last = max(charges, key=lambda each: (each.kind == Kind.GAS, each.end))
    treatment = TaxTreatment.OUTSIDE if last.tax_rate is None else TaxTreatment.INCLUDED
    basis = OneOffBasis(description=description, amount=amount, treatment=treatment, tax_rate=last.tax_rate or 0)
    return Proposal(one_off(last.contract, Kind.MANUAL, min(each.start for each in charges), last.end, basis))
