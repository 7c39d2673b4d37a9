"""A large sample office: a thousand contracts go through the real code, and are then copied up to size."""

import random
import time
from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path

from django.contrib.auth.models import User
from django.db import connection
from django.db.models import OuterRef, Subquery
from django.utils import timezone

from benchmarks.copying import multiply
from billing.charges import runs
from billing.charges.approval import approve
from billing.charges.selection import Selection
from billing.models import Charge, Delivery, Invoice, InvoiceFile, Item, Run
from billing.models.charges import MONTHLY
from contracts.imports.contract_list import ContractResource
from contracts.imports.readings import ReadingResource
from contracts.models import Contract, Meter, Reading
from contracts.renewal import renew_due
from office.db.statistics import refresh_statistics
from office.files.tables import write_csv
from operations.demo import folder, setup, sites, tariffs
from payments.models import LedgerEntry, OpenItem
from payments.receipts import payment, post_payments
from tariffs.engine.periods import Month

SEED_SIZE = 1000
BUSINESS_EVERY = 33
# Of a third of the homes.
OPTIONS = (("dryer",), ("electricity",), ("dryer", "electricity"), ("welcome",), ("electricity", "welcome"))
METHODS = ("debit", "debit", "slip", "debit", "transfer", "debit", "slip", "card")


def timed_month() -> Month:
    return Month.of(timezone.localdate()) - 1


def calendar(site: sites.Site) -> sites.Calendar:
    """Rounds are read on the 1st to the 28th."""
    return sites.Calendar(timed_month().day(site.number % 28 + 1) + timedelta(5))


def _sites(history: int) -> list[sites.Site]:
    """Every business contract's year ends with the timed month, if there is that much history."""
    chance, last = random.Random(1), timed_month()
    models = [site for site in sites.cast(sites.Calendar(timezone.localdate())) if not (site.story or site.group)]
    homes = [site for site in models if site.tariff == sites.HEATING]
    businesses = [site for site in models if not site.is_home]
    made = []
    for number in range(1, SEED_SIZE + 1):
        if number % BUSINESS_EVERY:
            like, first, monthly = chance.choice(homes), last - history, round(chance.lognormvariate(3.6, 0.5))
        else:
            like = businesses[number // BUSINESS_EVERY % len(businesses)]
            first, monthly = last - min(history, 11), like.monthly
        method = METHODS[number % len(METHODS)]
        site = sites.Site(like.name, like.kana, like.tariff, first, monthly, like.district, method, like.quantities)
        site.pace, site.number = like.pace, number
        if site.is_home and number % 3 == 1:
            site.tariff, site.options = sites.WITH_OPTIONS, OPTIONS[number // 3 % len(OPTIONS)]
        made.append(site)
    return made


def _add_leases(sites: list[sites.Site]) -> None:
    """On a fifth of the homes."""
    contracts = Contract.objects.in_bulk(field_name="number")
    Item.objects.bulk_create(
        Item(
            number=f"L{site.number}",
            contract=contracts[site.contract_no],
            name="見本リース",
            amount=330,
            first_month=site.first,
        )
        for site in sites
        if site.is_home and site.number % 5 == 2
    )


def reading(site: sites.Site, meter: str, dial: int, month: Month) -> dict[str, object]:
    peaks = {name: site.quantities.get(name) for name in ("max_hourly", "daytime")}
    shown = dial % 10**4 if site.is_home else dial
    return {"meter_no": meter, "date": calendar(site).read_on(month), "reading": shown, **peaks}


def _bill_and_pay(sites: list[sites.Site], month: Month, dials: dict[int, int], approver: User) -> None:
    supplied, day = [site for site in sites if site.first <= month], month.last_day
    for site in supplied:
        dials[site.number] += int(site.usage(month))
    setup.load_rows(ReadingResource, (reading(site, site.meter_no, dials[site.number], month) for site in supplied))
    renew_due(day)
    run = runs.start_run(Run.Kind.GAS, month, actor=None)
    while runs.work_on(run.pk, day):
        pass
    selection = Selection.of(Charge.objects.filter(month=month), flagged_too=True)
    approve(selection.seen, actor=approver, today=day, release="見本")
    _pay(day + timedelta(1))


def _pay(day: date) -> None:
    """All but one invoice in 200, so that some money is overdue."""
    items = [item for item in OpenItem.objects.filter(remaining__gt=0) if item.customer_id % 200]
    post_payments(
        [payment(item.account, item.remaining, day, LedgerEntry.Method.DEBIT, own_delay=True) for item in items]
    )


def _timed_readings(sites: list[sites.Site]) -> Iterator[list[object]]:
    """Each copy has a usage of its own in the timed month."""
    chance, month = random.Random(2), timed_month()
    latest = Reading.objects.filter(meter=OuterRef("pk")).order_by("-date").values("value")[:1]
    meters = Meter.objects.order_by("pk").values_list("number", "initial_reading", Subquery(latest))
    for number, initial, dial in meters.iterator(10_000):
        site = sites[int(number[1:8]) - 1]
        usage = int(site.usage(month)) * chance.randint(70, 130) // 100
        yield list(reading(site, number, int(initial if dial is None else dial) + usage, month).values())


def load_contracts(history: int) -> list[sites.Site]:
    folder.start_afresh()
    setup.make_users()
    setup.load_suppliers()
    tariffs.add_general_tariffs()
    tariffs.add_other_plans()
    sites = _sites(history)
    setup.load_prices(calendar(sites[0]))
    setup.load_rows(ContractResource, (setup.contract_row(site, calendar(site)) for site in sites))
    _add_leases(sites)
    return sites


def copy_up_to(contracts: int, history: int) -> None:
    multiply(contracts // SEED_SIZE, slices=history)
    if connection.vendor == "postgresql":
        with connection.cursor() as cursor:
            cursor.execute("VACUUM ANALYZE")  # as autovacuum has in an office of that age
    refresh_statistics()
    folder.forget_tasks()


def build(contracts: int, history: int, readings_file: Path) -> None:
    """Leaves `history` months billed and paid, and the timed month's readings in a file."""
    sites, last = load_contracts(history), timed_month()
    dials = {site.number: setup.opening_dial(site) for site in sites}
    for month in (last - history).through(last - 1):
        _bill_and_pay(sites, month, dials, User.objects.get(username="approver"))
    Delivery.objects.update(state=Delivery.State.POSTED)
    copy_up_to(contracts, history)
    with readings_file.open("w", encoding="utf-8", newline="") as file:
        file.writelines(write_csv(["meter_no", "date", "reading", "max_hourly", "daytime"], _timed_readings(sites)))


def await_drafting() -> float:
    began = time.perf_counter()
    runs.finish(runs.start_run(Run.Kind.GAS, timed_month(), actor=None), lambda: False, lambda done, total: None)
    return time.perf_counter() - began


def leave_to_render(count: int) -> int:
    """Only so many invoices wait for their PDFs, and all of them have a barcode."""
    waiting = Delivery.objects.filter(state=Delivery.State.RENDERING)
    slips = waiting.filter(invoice__charge__contract__payment_method="slip", invoice__total__lte=300_000)
    chosen = list(slips.order_by("pk").values_list("pk", flat=True)[:count])
    waiting.exclude(pk__in=chosen).update(state=Delivery.State.POSTED)
    waiting.update(email="")
    folder.forget_tasks()
    return len(chosen)


def count_results() -> dict[str, int]:
    """What the stages really produced, so that a rate cannot come from skipped work."""
    month = Charge.objects.filter(month=timed_month())
    return {
        "charges": Charge.objects.count(),
        "gas_invoices": Invoice.objects.filter(charge__in=month.filter(kind="gas")).count(),
        "held": month.filter(state="held").count(),
        "compensation": month.exclude(kind__in=MONTHLY).count(),
        "items": month.filter(kind="item", state="approved").count(),
        "business": Contract.objects.exclude(tariff__code__in=(sites.HEATING, sites.WITH_OPTIONS)).count(),
        "pdfs": InvoiceFile.objects.count(),
    }
