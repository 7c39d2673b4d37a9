"""The dashboard's warnings of gas that is in no bill, or that is billed at a tariff whose conditions are not met."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from django.utils.translation import gettext as _

from billing.models import GasSettlement, UnbilledGas
from contracts.models import Contract
from office.admin.blocks import Block, Notice, admin_url, first_of, link


def gas_blocks(gas: dict[str, Any]) -> Iterator[Block]:
    rows, drafts = admin_url(UnbilledGas), admin_url(GasSettlement, state=GasSettlement.State.DRAFT)
    counts = (
        (Decimal(gas["short"]), rows, _("To bill or write off: %(count)s m³")),
        (-Decimal(gas["excess"]), rows, _("Accounted for in excess: %(count)s m³")),
        (gas["write_offs"], drafts, _("Write-offs to approve: %(count)s")),
        (gas["unwatched"], rows, _("Meters not read since their contract expired: %(count)s")),
    )
    if lines := [link(url, text % {"count": f"{count:,}"}) for count, url, text in counts if count]:
        yield Notice(_("Unbilled gas"), lines, "warning")
    if named := [link(Contract(pk=pk), f"{number} {name}") for pk, number, name in gas["first_lapsed"]]:
        advice = _("Their bills are flagged, and they will not renew. End each, and name the tariff that follows.")
        note = f"{advice} {first_of(len(named), gas['lapsed'])}"
        yield Notice(_("Contracts that no longer meet their tariff's conditions"), named, "warning", note=note)
