"""An invoice with all that goes with it, made by the real billing code."""

from billing.charges import runs
from billing.charges.approval import approve
from billing.charges.selection import Selection
from billing.documents import stored_pdfs
from billing.models import Charge, Invoice, Run
from operations.demo.setup import load_suppliers
from tariffs.models import Adjustment
from tests.contracts import making

MONTH, TODAY = making.month("2026-01"), making.day("2026-01-12")


def issue(*, pdf=False):
    if not Invoice.objects.exists():
        load_suppliers()
    contract = making.contract(start="2025-12-11")
    supplier = contract.tariff.supplier
    Adjustment.objects.get_or_create(supplier=supplier, district="45MJ", month=MONTH, adjustment="-3.21")
    making.read(contract, "2026-01-10", "190")
    run = runs.start_run(Run.Kind.GAS, MONTH, actor=None)
    while runs.work_on(run.pk, TODAY):
        pass
    drafts = Selection.of(Charge.objects.filter(contract=contract), flagged_too=True)
    approve(drafts.seen, actor=None, today=TODAY, release="見本")
    invoice = Invoice.objects.get(charge__contract=contract)
    if pdf:
        assert stored_pdfs.render_missing([invoice.pk]) == 1
    return invoice
