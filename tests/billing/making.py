"""Helpers that bill through the real functions. Days and months are written as text."""

import io
from datetime import timedelta
from decimal import Decimal

import pytest
from pypdf import PdfReader

from billing.charges import runs
from billing.charges.approval import approve
from billing.charges.drafting import draft
from billing.charges.selection import Selection
from billing.charges.surcharges import waive_surcharge
from billing.documents import stored_pdfs
from billing.invoices.corrections import correcting
from billing.models import Charge, Invoice, NoticeText, Run
from billing.notices.content import HEADINGS
from contracts.concessions.actions import GivesUpMoney, request_concession
from contracts.models import Contract, Reading
from operations.verification import differences
from tariffs.engine.definition import Definition
from tariffs.models import Adjustment, Supplier, Tariff, TariffVersion
from tariffs.publishing import publish, save_draft
from tests.contracts.making import HEATING, contract, day, meter_of, month, read

DISTRICTS = {"hngas": ("45MJ", "62.8MJ"), "yugawara": ("",), "tosai": ("",)}
TODAY = day("2026-06-15")


def open_for_business():
    """Suppliers that can invoice, and an adjustment of 0 throughout, so that sums can be done from the tables."""
    Supplier.objects.update(registration_no="T8000000000001", postal_code="100-0001", address="見本町1-1")
    Adjustment.objects.bulk_create(
        Adjustment(supplier=supplier, district=district, month=each, adjustment=0)
        for supplier in Supplier.objects.all()
        for district in DISTRICTS[supplier.code]
        for each in month("2025-04").through(month("2027-04"))
    )


def adjust(when, yen, district="45MJ", **fields):
    Adjustment.objects.filter(month=month(when), district=district).update(adjustment=Decimal(yen), **fields)


def revise(code, since, unit_price=None, **changes):
    """Publishes a version like the first. `unit_price` replaces that of every table."""
    first = TariffVersion.objects.filter(tariff__code=code).earliest("effective_from")
    values = first.definition | changes
    if unit_price:
        values["tables"] = [table | {"unit_price": unit_price} for table in values["tables"]]
    return publish(save_draft(first.tariff, day(since), Definition.model_validate(values), actor=None), actor=None)


def general_tariff(supplier="hngas", basic="1000", unit_price="200", **rules):
    owner = Supplier.objects.get(code=supplier)
    tariff = Tariff.objects.create(supplier=owner, code=f"{supplier}-general", name="見本一般料金", is_general=True)
    tables = [{"basic": basic, "unit_price": unit_price}]
    rules |= {"tax_rate": "0.10", "tables": tables, "payment": {"early_days": 30}}
    publish(save_draft(tariff, day("2020-04-10"), Definition.model_validate(rules), actor=None), actor=None)
    return tariff


def notice_text(supplier="hngas", wording="見本の文面"):
    parts = {name: f"{wording}{name}" for name in HEADINGS}
    return NoticeText.objects.create(supplier=Supplier.objects.get(code=supplier), retail_no="X0000", **parts)


def use(owner, usages, first="2025-05", peaks=None):
    """A reading on the 10th of each month. `peaks` maps months to an hourly maximum and a daytime volume."""
    meter = meter_of(owner)
    last = meter.readings.filter(value__isnull=False).order_by("date").last()
    dial, readings = last.value if last else meter.initial_reading, []
    for count, usage in enumerate(usages):
        when, dial = month(first) + count, dial + usage
        max_hourly, daytime = (peaks or {}).get(str(when), (5, 100))
        readings.append(Reading(meter=meter, date=when.day(10), value=dial, max_hourly=max_hourly, daytime=daytime))
    Reading.objects.bulk_create(readings)
    return owner


def home(*usages, **fields):
    """A heating contract from 2025-04-11, read from May on. Its meter starts at 100."""
    return use(contract(HEATING, **fields), usages)


def reread(owner, on, **fields):
    assert Reading.objects.filter(meter=meter_of(owner), date=day(on)).update(**fields) == 1


def estimate(owner, on, usage=None):
    return read(owner, on, estimated_usage=usage)


def _run(kind, when, today):
    run = runs.start_run(kind, month(when), actor=None)
    while runs.work_on(run.pk, day(today) if today else soon_after(when)):
        pass
    return run.tally()


def soon_after(when):
    return month(when).day(10) + timedelta(6)


def bill(when, today=None):
    """Returns the run's tally."""
    return _run(Run.Kind.GAS, when, today)


def settle(when, today=None):
    return _run(Run.Kind.SETTLEMENT, when, today or str(month(when).last_day + timedelta(1)))


def approve_month(when, actor=None, release="checked", today=None):
    seen = Selection.of(Charge.objects.filter(month=month(when)), flagged_too=True).seen
    return approve(seen, actor=actor, today=day(today) if today else soon_after(when), release=release)


def approve_one(charge, actor=None, release="checked", today=TODAY):
    return approve({charge.pk: charge.revision}, actor=actor, today=today, release=release)


def draft_months(first, last):
    contracts = list(Contract.objects.all())
    for each in month(first).through(month(last)):
        draft(Run.Kind.GAS, contracts, each, soon_after(str(each)))


def approve_all(today=TODAY):
    outcome = approve(Selection.of(Charge.objects.all(), flagged_too=True).seen, actor=None, today=today, release="ok")
    assert outcome.remarks == []
    return outcome.invoices


def invoice_months(first, last=None):
    """Drafts and approves the gas charges of those months. Returns the invoices."""
    draft_months(first, last or first)
    return approve_all(soon_after(last or first))


def propose_correction(*owners, actor=None, since=None, **options):
    sites = [owner.supply_point_id for owner in owners]
    return correcting.propose_correction(
        sites, reason="misread", actor=actor, today=TODAY, since=since and month(since), **options
    )


def correct(*owners, **options):
    return correcting.approve_correction(propose_correction(*owners, **options), actor=None, today=TODAY)


def stopped(action, *args, **kwargs):
    """The concession that the action would need."""
    with pytest.raises(GivesUpMoney) as caught:
        action(*args, **kwargs)
    return caught.value.concession


def ask_to_waive(surcharge, reason, actor):
    return request_concession(
        stopped(waive_surcharge, surcharge, reason=reason, actor=actor), reason=reason, actor=actor
    )


def live(owner):
    return owner.charges.filter(state__in=("held", "draft", "approved")).order_by("month", "end", "id")


def charge_of(owner, when, kind="gas"):
    return live(owner).get(month=month(when), kind=kind)


def amounts(owner):
    return list(live(owner).filter(kind="gas").values_list("amount", flat=True))


def compensation(owner):
    """Each live charge other than gas: its month, its kind, and its amount or why it is held."""
    return [(str(each.month), each.kind, each.hold or each.amount) for each in live(owner).exclude(kind="gas")]


def why(charge):
    return " ".join(charge.note_texts())


def invoiced(owner):
    return sum(Invoice.objects.filter(charge__contract=owner).values_list("total", flat=True))


def faults():
    """What `verify` finds."""
    return list(differences())


def text_of(content):
    """A PDF's text, without its spaces and line breaks."""
    return "".join("".join(page.extract_text().split()) for page in PdfReader(io.BytesIO(content)).pages)


def printed_text(invoice):
    return text_of(stored_pdfs.pdf_of(Invoice.objects.get(pk=invoice.pk)))
