"""Sample tariffs, and invoices for them made by the real billing code."""

from datetime import timedelta

from billing.charges import runs
from billing.charges.approval import approve
from billing.charges.selection import Selection
from billing.models import Charge, Run
from tariffs.models import Adjustment, Supplier, Tariff
from tariffs.publishing import publish, save_draft
from tests.contracts.making import contract, day, month, read
from tests.tariffs.sample_tariffs import plain


def flat(basic, unit_price, **more):
    return plain(tables=[{"basic": basic, "unit_price": unit_price}], **more)


def hngas():
    return Supplier.objects.get(code="hngas")


def tariff(code, definition, **fields):
    made = Tariff.objects.create(supplier=hngas(), code=code, name=f"見本 {code}", **fields)
    publish(save_draft(made, day("2025-01-01"), definition, actor=None), actor=None)
    return made


def revision(of, definition, since="2026-07-01"):
    return save_draft(of, day(since), definition, actor=None)


def announce(first, last=None, yen=0, district=""):
    for each in month(first).through(month(last or first)):
        Adjustment.objects.update_or_create(
            supplier=hngas(), district=district, month=each, defaults={"adjustment": yen}
        )


def draft_month(usage_month):
    run = runs.start_run(Run.Kind.GAS, usage_month, actor=None)
    while runs.work_on(run.pk, usage_month.day(12)):
        pass
    return Charge.objects.filter(month=usage_month)


def invoiced(usages, first, last=None):
    """A contract for each (tariff code, monthly usage), invoiced from the usage month `first` on."""
    start = str((month(first) - 1).day(10) + timedelta(1))
    contracts = [contract(code, start) for code, _usage in usages]
    for count, each in enumerate(month(first).through(month(last or first)), start=1):
        for made, (_code, usage) in zip(contracts, usages, strict=True):
            read(made, str(each.day(10)), 100 + usage * count)
        seen = Selection.of(draft_month(each), flagged_too=True).seen
        assert len(approve(seen, actor=None, today=each.day(12), release="sample").invoices) == len(contracts)
    return contracts
