"""A comparison with a made-up old system, which rounds some bills differently and misread one meter."""

from typing import Any

from billing.models import Charge
from billing.models.charges import Kind, State
from operations.demo.setup import load_rows
from switching.comparing.importing import ComparedBillResource
from tariffs.engine.periods import Month


def compare(month: Month) -> None:
    charges = Charge.objects.filter(kind=Kind.GAS, state=State.APPROVED, month=month).order_by("pk")
    rows: list[dict[str, Any]] = [
        {"contract_no": number, "month": str(month), "amount": amount, "usage": usage}
        for number, amount, usage in charges.values_list("contract__number", "amount", "usage")
    ]
    misread = rows[0]
    misread |= {"amount": misread["amount"] + 180, "usage": misread["usage"] + 1}
    for row in rows[1:4]:
        row["amount"] += 1
    load_rows(ComparedBillResource, rows)
