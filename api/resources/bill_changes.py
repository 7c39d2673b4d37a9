"""Why a gas bill differs from the one before it and from last year's."""

from typing import Any

from rest_framework import serializers

from api.fields import MonthField, UsageField
from billing.charges.gas.comparison import Comparison, Earlier, compare, earlier_bills
from billing.models import Charge
from billing.models.charges import Kind
from tariffs.engine.changes import Factor
from tariffs.pricebook import PriceBook


class ChangePartSerializer(serializers.Serializer):
    causes = serializers.ListField(
        child=serializers.ChoiceField([each.value for each in Factor]),
        help_text="One, unless several cannot be priced apart.",
    )
    amount = serializers.IntegerField()


class ChangedItemSerializer(serializers.Serializer):
    name, before, after = serializers.CharField(), serializers.IntegerField(), serializers.IntegerField()


class BillChangeSerializer(serializers.Serializer):
    """`parts`, `rest` and the changes of `items` add up to `after` less `before`."""

    charge = serializers.IntegerField(allow_null=True, help_text="The earlier one. Null for the old system's bill.")
    month, usage = MonthField(), UsageField(allow_null=True)
    before = serializers.IntegerField(help_text="The earlier bill for the site, with its items.")
    after = serializers.IntegerField(help_text="This bill for the site, with its items.")
    parts = ChangePartSerializer(many=True)
    rest = serializers.IntegerField(help_text="What cannot be split, as the old system's prices are not known.")
    items = ChangedItemSerializer(many=True, help_text="Items and late surcharges that differ.")


class BillChangesSerializer(serializers.Serializer):
    previous, last_year = BillChangeSerializer(allow_null=True), BillChangeSerializer(allow_null=True)


def _described(found: Comparison) -> dict[str, Any]:
    return {
        "charge": found.earlier.pk if found.before else None,
        "month": found.earlier.month,
        "usage": found.earlier.usage,
        "before": found.then,
        "after": found.now,
        "parts": [{"causes": list(causes), "amount": amount} for causes, amount in found.parts.items() if amount],
        "rest": found.rest,
        "items": [{"name": name, "before": old, "after": new} for name, (old, new) in found.extras.items()],
    }


def changes_of(charge: Charge) -> Any:
    is_priced_gas = charge.kind == Kind.GAS and charge.amount is not None
    earlier, versions = earlier_bills([charge])[0] if is_priced_gas else Earlier(None, None), PriceBook().versions
    found = {name: bill and _described(compare(charge, bill, versions)) for name, bill in earlier._asdict().items()}
    return BillChangesSerializer(found).data
