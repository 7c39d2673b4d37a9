"""Finding the invoices whose names, addresses or registration number differ from today's records."""

from collections.abc import Collection, Iterator
from copy import deepcopy
from typing import Any, NamedTuple

from django.db.models import Exists, F, OuterRef, Q, QuerySet, TextField
from django.db.models.fields.json import KT
from django.db.models.functions import Cast
from django.utils.translation import gettext as _

from billing.documents.pdf import fonts
from billing.invoices import snapshot
from billing.models import Invoice, Reissue, ReissueRun
from billing.models.invoices import load_particulars
from billing.models.reissues import Particular
from contracts.honorifics import has_honorific
from contracts.models import Contract
from office.db import in_lists
from office.printable import name_unprintable

AT_A_TIME = 200
PARTIES = ("issuer", "recipient", "site", "sites")
# The party in `Invoice.printed` that has each particular, and its keys there.
PLACES: dict[str, tuple[str, tuple[str, ...]]] = {
    Particular.ISSUER_NAME: ("issuer", ("name",)),
    Particular.REGISTRATION_NO: ("issuer", ("registration_no",)),
    Particular.ISSUER_ADDRESS: ("issuer", ("postal_code", "address")),
    Particular.NAME: ("recipient", ("name", "honorific")),
    Particular.ADDRESS: ("recipient", ("postal_code", "address")),
}


class Change(NamedTuple):
    particular: str
    old: str
    new: str


class Difference(NamedTuple):
    invoice: Invoice
    parties: dict[str, Any]
    changes: list[Change]
    # Why the corrected invoice could not be printed.
    obstacle: str


def parties_of(invoice: Invoice) -> dict[str, Any]:
    return deepcopy({key: invoice.particulars[key] for key in PARTIES if key in invoice.particulars})


def candidates(run: ReissueRun) -> QuerySet[Invoice]:
    """The run's invoices that may differ, and are not cancelled. `compare` decides."""
    limits = {
        "pk": run.invoice_id,
        "customer": run.customer_id,
        "supplier": run.supplier_id,
        "month__gte": run.first_month,
        "month__lte": run.last_month,
        "pk__lte": run.last_invoice_id,
    }
    invoices = Invoice.objects.filter(**{name: value for name, value in limits.items() if value})
    invoices = invoices.filter(~Exists(Invoice.objects.filter(cancels=OuterRef("pk")))).order_by("pk")
    return invoices if run.invoice_id or run.customer_id else _screened(invoices, run.particulars)


def _screened(invoices: QuerySet[Invoice], particulars: Collection[str]) -> QuerySet[Invoice]:
    """Among a whole month's, the database passes over those that plainly agree with the records."""
    may_differ, records = Q(Exists(Reissue.objects.filter(invoice=OuterRef("pk")))), {}
    for particular in particulars:
        if particular == Particular.SITE:
            records["site"] = "charge__contract__supply_point__address"
            may_differ |= Q(group__isnull=False)
        else:
            party, keys = PLACES[particular]
            model = "supplier" if party == "issuer" else "customer"
            records |= {f"{party}__{key}": f"{model}__{key}" for key in keys}
    for index, (path, column) in enumerate(records.items()):
        invoices = invoices.alias(**{f"text{index}": Cast(KT(f"printed__{path}"), TextField())})
        differs = ~Q(**{f"text{index}": F(column)})
        # A blank honorific follows from the name, which is compared too.
        may_differ |= differs & ~Q(customer__honorific="") if column == "customer__honorific" else differs
    return invoices.filter(may_differ)


def compare(ids: Collection[int], particulars: Collection[str]) -> list[Difference]:
    """Those of the invoices that differ in any of `particulars`, unless they are cancelled."""
    wanted = Invoice.objects.filter(pk__in=in_lists.keys(ids), cancellations__isnull=True).order_by("pk")
    related = ("supplier", "customer", "charge__contract__supply_point", "group__payer")
    invoices = list(wanted.select_related(*related).defer("charge__inputs"))
    load_particulars(invoices)
    members = Contract.objects.filter(
        pk__in=in_lists.keys({int(pk) for each in invoices for pk in each.printed.get("sites", ())})
    )
    addresses = dict(members.values_list("pk", "supply_point__address"))
    found = (_compare(invoice, particulars, addresses) for invoice in invoices)
    return [each for each in found if each.changes]


def _compare(invoice: Invoice, particulars: Collection[str], addresses: dict[int, str]) -> Difference:
    parties, changes = parties_of(invoice), []
    today = {"issuer": snapshot.issuer(invoice.supplier), "recipient": snapshot.recipient(invoice.customer)}
    for particular, (party, keys) in PLACES.items():
        old, new = _text(parties[party], keys), _text(today[party], keys)
        if particular in particulars and old != new:
            parties[party] |= {key: today[party][key] for key in keys}
            changes.append(Change(str(particular), old, new))
    if Particular.SITE in particulars:
        moves = [(parties["site"], invoice.charge.contract.supply_point.address)]
        parties["site"] = moves[0][1]
        for pk, site in parties.get("sites", {}).items():
            moves.append((site[1], addresses[int(pk)]))
            site[1] = addresses[int(pk)]
        changes += [Change(Particular.SITE.value, old, new) for old, new in dict.fromkeys(moves) if old != new]
    return Difference(invoice, parties, changes, _obstacle(invoice, changes) if changes else "")


def _text(party: dict[str, str], keys: tuple[str, ...]) -> str:
    """As it is printed, which is without a second honorific."""
    shown = (key for key in keys if key != "honorific" or not has_honorific(party["name"]))
    return " ".join(filter(None, (party[key] for key in shown)))


def _obstacle(invoice: Invoice, changes: list[Change]) -> str:
    if not invoice.supplier.can_invoice:
        message = _("Enter the registration number and the address of %(supplier)s first.")
        return message % {"supplier": invoice.supplier}
    missing = fonts.unprintable("".join([invoice.customer.address, *(each.new for each in changes)]))
    return name_unprintable(missing) if missing else ""


def next_ids(run: ReissueRun, after: int) -> list[int]:
    return list(candidates(run).filter(pk__gt=after).values_list("pk", flat=True)[:AT_A_TIME])


def differences(run: ReissueRun) -> Iterator[Difference]:
    """What the run would correct, oldest first."""
    after = 0
    while ids := next_ids(run, after):
        yield from compare(ids, run.particulars)
        after = ids[-1]
