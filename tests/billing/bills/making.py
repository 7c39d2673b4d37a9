"""Items and billing groups on the general tariff, where a month of u m³ costs 1,000 + 200u yen."""

from itertools import count

from billing.charges.approval import approve
from billing.charges.selection import Selection
from billing.models import Charge, Invoice, Item
from contracts.models import BillingGroup, Contract
from tests.billing import making as billing
from tests.contracts.making import customer, day, month
from tests.payments import making as payments

_numbers = count(1)


def item(owner, amount=330, first="2025-05", last=None, name="見本警報器リース", **fields):
    months = {"first_month": month(first), "last_month": last and month(last)}
    return Item.objects.create(
        number=f"I{next(_numbers)}", contract=owner, name=name, amount=amount, **months, **fields
    )


def one_off(owner, amount, when="2025-05", name="見本修理代", **fields):
    return item(owner, amount, when, when, name, **fields)


def fee(supplier, fee_for, amount, first="2025-05"):
    return item(None, amount, first, name=f"見本手数料 {fee_for}", supplier=supplier, fee_for=fee_for)


def home(*usages, **fields):
    """Read on the 10th from May 2025."""
    return billing.use(payments.home(**fields), usages)


def group_of(*members, name="見本チェーン"):
    first = members[0]
    group = BillingGroup.objects.create(customer=first.customer, supplier=first.tariff.supplier, name=name, payer=first)
    Contract.objects.filter(pk__in=[each.pk for each in members]).update(billing_group=group)
    for each in members:
        each.billing_group = group
    return group


def shops(*usages, **fields):
    """One customer's grouped sites, each with its monthly usages. The first has `fields`, and pays."""
    owner = customer(name="株式会社見本商店")
    members = [home(*each, customer=owner, **({} if index else fields)) for index, each in enumerate(usages)]
    group_of(*members)
    return members


def approve_month(when, actor=None, release="checked", **options):
    seen = Selection.of(Charge.objects.filter(month=month(when)), flagged_too=bool(release)).seen
    return approve(seen, actor=actor, today=day(f"{when}-16"), release=release, **options)


def close(when):
    """Bills and approves a month. Returns its invoices, as they are stored."""
    billing.bill(when, f"{when}-16")
    outcome = approve_month(when)
    assert outcome.remarks == []
    return list(Invoice.objects.filter(pk__in=[each.pk for each in outcome.invoices]).order_by("pk"))


def totals(*months):
    return [[each.total for each in close(when)] for when in months]


def lines(invoice):
    return [(each.kind, each.amount) for each in invoice.charges]
