"""Meters in series: each m³ that passes the main meter is billed once."""

import random
from datetime import timedelta
from decimal import Decimal

import pytest

from billing.invoices.corrections.scope import Edits, find_affected
from billing.models import Invoice
from contracts.imports.events import MeterResource
from contracts.models import Meter
from contracts.readings import remove_meter
from contracts.records import save_record
from office.admin.blocks import admin_url
from office.errors import Refused
from office.imports.loading import load
from tests.billing.making import (
    TODAY,
    approve_all,
    approve_one,
    bill,
    charge_of,
    correct,
    faults,
    home,
    invoice_months,
    live,
    printed_text,
    reread,
    stopped,
    use,
    why,
)
from tests.billing.unbilled.making import listed, next_tenant
from tests.contracts.making import contract, day, end, fresh, meter, meter_of, month, read, usages
from tests.pages import text_of

pytestmark = pytest.mark.usefixtures("priced")


def behind(main, owner):
    Meter.objects.filter(pk=meter_of(owner).pk).update(main_meter=meter_of(main))
    return owner


def test_another_contracts_sub_meter_is_taken_off_from_the_draft_to_the_correction(client, clerk):
    main = home(100, 80)
    shop = behind(main, contract())
    bill("2025-05")
    held = charge_of(main, "2025-05")
    assert "has no reading on or near 2025-05-10" in why(held)
    assert held.fix[2] == {"meter": str(meter_of(shop).pk), "date": "2025-05-10", "kind": "actual"}

    read(shop, "2025-05-12", 201)
    bill("2025-05")
    assert "shows 101 m³, but its main meter" in why(charge_of(main, "2025-05"))

    reread(shop, "2025-05-12", value=131)
    bill("2025-05")
    seen = charge_of(main, "2025-05")
    reread(shop, "2025-05-12", value=130)
    assert "stale" in approve_one(seen).remarks[0]
    bill("2025-05")
    approve_all(day("2025-05-16"))

    charge = charge_of(main, "2025-05")
    assert (charge.usage, charge_of(shop, "2025-05").usage) == (70, 30)
    printed = printed_text(Invoice.objects.get(charge=charge))
    assert f"{meter_of(shop)}（子・差引）100130▲30" in printed
    assert "子メーターのご使用量30m³を差し引いています" in printed
    client.force_login(clerk)
    assert "sub-meter, taken off" in text_of(client.get(admin_url(charge)))
    assert str(meter_of(shop)) in text_of(client.get(admin_url(meter_of(main))))
    assert listed() == []

    reread(shop, "2025-05-12", value=140)
    (edits := Edits()).note(meter_of(shop).readings.get(), is_new=True)
    (scope,) = edits.scopes()
    assert {each.contract for each in find_affected(scope, TODAY).old} == {main, shop}
    assert [row[3] for row in listed()] == [-10, 10]
    assert faults() == []
    correct(main, shop)
    assert [live(each).get().usage for each in (main, shop)] == [60, 40]
    assert (listed(), faults()) == ([], [])


@pytest.mark.same_on_both
def test_a_sub_meter_at_the_same_site_adds_neither_gas_nor_a_basic_charge():
    owner, alone = home(100, 80, 20), home(100)
    sub = meter(owner.supply_point, main_meter=meter_of(owner))
    read(sub, "2025-05-12", 130)
    assert usages(owner) == [100, 80, 20]

    invoice_months("2025-05")
    charge = charge_of(owner, "2025-05")
    assert charge.amount == charge_of(alone, "2025-05").amount
    assert f"{sub}（子・内数）100130（30）" in printed_text(Invoice.objects.get(charge=charge))
    assert listed() == []

    read(sub, "2025-06-10", 140)
    read(sub, "2025-07-10", 161)
    assert "shows 21 m³" in usages(owner)[2]


@pytest.mark.same_on_both
def test_estimates_exchanges_and_an_empty_main_site():
    main = home(100)
    shop = use(behind(main, contract()), [30])
    old_main, old_sub = meter_of(main), meter_of(shop)
    read(main, "2025-06-10", 300)
    read(shop, "2025-06-10")
    assert usages(main) == [70, 70]

    new_main, new_sub = (Meter(number=number, size=6, initial_reading=0) for number in ("MAIN", "SUB"))
    remove_meter(old_main, day("2025-06-20"), Decimal(330), actor=None, replacement=new_main)
    remove_meter(old_sub, day("2025-06-25"), Decimal(175), actor=None, replacement=new_sub)
    assert fresh(new_sub).main_meter == fresh(old_sub).main_meter == new_main
    read(new_main, "2025-07-10", 60)
    read(new_sub, "2025-07-10", 10)
    read(new_main, "2025-08-10")
    read(new_sub, "2025-08-10", 30)
    read(new_main, "2025-09-10", 260)
    read(new_sub, "2025-09-10", 60)
    assert (usages(main), usages(shop)) == ([70, 70, 65, 65, 85], [30, 30, 25, 20, 30])

    end(main, "2025-09-10")
    read(new_sub, "2025-10-10", 100)
    next_tenant(main.supply_point, "2025-10-11", 303)
    invoice_months("2025-05", "2025-10")
    assert listed() == [("no_contract", "2025-09-11", "2025-10-10", 3)]


@pytest.mark.same_on_both
@pytest.mark.parametrize("seed", range(4))
def test_whatever_the_days_the_two_contracts_add_up_to_the_main_meter(seed):
    chance = random.Random(seed)
    main = contract()
    shop = behind(main, contract())
    months = list(month("2025-05").through(month("2025-12")))
    for owner, step in ((main, 500), (shop, 50)):
        dials = [100 + step * count + chance.randrange(20) for count in range(1, len(months) + 1)]
        for when, dial in zip(months, dials, strict=True):
            is_last, shift = when == months[-1], timedelta(chance.randrange(-7, 8))
            read(owner, str(when.day(10) + shift), dial if is_last or chance.random() > 0.25 else None)
    assert sum(usages(main)) + sum(usages(shop)) == meter_of(main).readings.latest("date").value - 100


@pytest.mark.same_on_both
def test_naming_a_main_meter_gives_up_money_and_a_file_keeps_the_series_through_an_exchange(clerk):
    main, shop = home(100), home(30)
    sub = meter_of(shop)
    sub.main_meter = meter_of(main)
    assert stopped(save_record, sub, actor=clerk).amount > 0

    def run(row, actor=None):
        headings = "contract_no,meter_no,meter_size,installed_on,initial_reading,replaces,final_reading,親メーター番号"
        return load(MeterResource, f"{headings}\n{row}".encode(), name="meters.csv", actor=actor)

    row = f"{shop.number},{sub},16,2025-04-11,100,,,{meter_of(main)}"
    assert "needs a second person" in run(row, clerk).errors[0].text
    assert not run(row).errors
    assert not run(f"{main.number},MAIN,16,2025-05-20,0,{meter_of(main)},210,", clerk).errors
    assert not run(f"{shop.number},SUB,16,2025-05-21,0,{sub},135,", clerk).errors
    assert Meter.objects.get(number="SUB").main_meter.number == "MAIN"
    assert usages(main) == [70]

    top = Meter.objects.get(number="MAIN")
    top.main_meter = Meter.objects.get(number="SUB")
    with pytest.raises(Refused, match="behind itself"):
        save_record(top, actor=None)
