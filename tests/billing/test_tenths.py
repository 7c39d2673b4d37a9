"""Tariffs that read tenths of a m³. Usage is compared as text, since 12 and 12.0 must stay apart."""

import io
import random
from decimal import Decimal

import pytest
from django.core.management import call_command
from django.db import IntegrityError, transaction
from django.db.models import Sum
from playwright.sync_api import expect

from billing.charges.gas.history import usage_by_month
from billing.models import Charge, GasSettlement, Invoice, UnbilledGas
from billing.unbilled import listing
from contracts.imports.readings import ReadingResource
from contracts.models import Meter, Reading, Suspension
from contracts.readings import remove_meter, save_reading
from office.admin.blocks import admin_url
from office.errors import Refused
from office.imports.loading import load
from operations.backup import rows
from payments.month_end import month_end
from tariffs.engine.definition import Definition
from tariffs.engine.usage import true_up
from tariffs.files import example_versions
from tariffs.models import Adjustment, Supplier, Tariff
from tariffs.publishing import publish, save_draft
from tests.api.calling import Program, ok
from tests.billing import making
from tests.billing.making import approve_month, bill, charge_of, estimate, faults, invoice_months, printed_text, why
from tests.contracts.making import contract, day, end, meter, meter_of, month, read, site, usages
from tests.pages import text_of

ESTATE, TENTHS, WHOLE = "tomakomai-estate", "tenths", "whole"
pytestmark = pytest.mark.usefixtures("plans")


def offer(code, definition, since="2025-04-01"):
    tariff, _new = Tariff.objects.get_or_create(supplier=Supplier.objects.get(code="hngas"), code=code, name=code)
    publish(save_draft(tariff, day(since), definition, actor=None), actor=None)


def flat(tenths, **more):
    """100 yen a m³ and nothing else."""
    plain = {"tax_rate": "0.10", "tables": [{"basic": 0, "unit_price": 100}], "payment": {"early_days": 30}}
    return Definition.model_validate(plain | {"pricing": {"tenths": tenths, "adjusted": False}} | more)


@pytest.fixture
def plans(priced):
    offer(TENTHS, flat(True))
    offer(WHOLE, flat(False))


def home(code, *dials, initial="100", digits=None):
    """Read on the 10th from May on. None is an estimate."""
    gauge = meter(site(), initial=Decimal(initial), digits=digits)
    owner = contract(code, at=gauge.supply_point)
    for count, dial in enumerate(dials):
        read(owner, str((month("2025-05") + count).day(10)), dial)
    return owner


def used(owner):
    return list(map(str, usages(owner)))


def listed():
    listing.refresh()
    return [(row.cause, str(row.usage)) for row in UnbilledGas.objects.order_by("start")]


def imported(*lines):
    content = "\n".join(["meter_no,date,reading,kind,estimated_usage", *lines])
    return load(ReadingResource, content.encode(), name="readings.csv", actor=None)


def test_each_dial_is_cut_to_the_unit_of_its_tariff():
    dials = ("112.39", "124.3", "124.41")
    assert used(home(TENTHS, *dials, initial="100.78")) == ["11.6", "12.0", "0.1"]
    assert used(home(WHOLE, *dials, initial="100.78")) == ["12", "12", "0"]


@pytest.mark.parametrize(
    ("total", "estimates", "shares"),
    [
        ("25.0", ["12.3"], ["12.3", "12.7"]),
        ("10.1", ["12.3"], ["5.0", "5.1"]),
        ("0.2", ["1.0", "1.0"], ["0.0", "0.1", "0.1"]),
    ],
)
def test_a_true_up_shares_tenths(total, estimates, shares):
    assert list(map(str, true_up(Decimal(total), list(map(Decimal, estimates))))) == shares


@pytest.mark.parametrize(("dial", "amount"), [("104.0", 500 + 2000), ("104.1", 900 + 1640)])
def test_a_tenth_decides_the_table_of_a_prorated_bill(dial, amount):
    """15 days, so 4.0 m³ count as 8.0 in a month."""
    tables = [
        {"name": "A", "up_to": "8.0", "basic": 1000, "unit_price": 500},
        {"name": "B", "basic": 1800, "unit_price": 400},
    ]
    offer("rows", flat(True, tables=tables))
    owner = contract("rows", "2025-04-26", move_in=True)
    read(owner, "2025-05-10", dial)
    bill("2025-05")
    assert making.amounts(owner) == [amount]


def test_a_roll_over_keeps_its_tenths_and_is_flagged():
    owner = home(TENTHS, "2.4", initial="9998.7", digits=4)
    bill("2025-05")
    charge = charge_of(owner, "2025-05")
    assert (str(charge.usage), charge.amount) == ("3.7", 370)
    assert "from 9,998.7 to 2.4. That is taken as a roll-over of its dial, and as 3.7 m³" in why(charge)
    report = imported(f"{meter_of(home(TENTHS, initial='9998.7', digits=4))},2025-05-10,2.4,,")
    assert "as 3.7 m³" in report.warnings[0].text


def test_a_dial_that_goes_back_by_tenths_is_refused_only_where_they_count():
    tenths, whole = meter_of(home(TENTHS, "112.7")), meter_of(home(WHOLE, "112.7"))
    assert "goes down from 112.7 to 112.2" in imported(f"{tenths},2025-06-10,112.2,,").errors[0].text
    with pytest.raises(Refused, match=r"from 112\.7 to 112\.2"):
        save_reading(Reading(meter=tenths, date=day("2025-06-10"), value=Decimal("112.2")), actor=None)
    assert imported(f"{whole},2025-06-10,112.2,,").errors == []


def test_an_estimate_in_tenths_needs_a_tariff_that_reads_them(client, clerk):
    tenths, whole = home(TENTHS), home(WHOLE)
    refusal = "The tariff reads whole m³, but the usage is 8.5 m³."
    assert imported(f"{meter_of(whole)},2025-05-10,,estimated,8.5").errors[0].text == refusal
    assert "more than 1 decimal" in imported(f"{meter_of(tenths)},2025-05-10,,estimated,8.55").errors[0].text
    client.force_login(clerk)
    form = {"date": "2025-05-10", "kind": "estimated", "estimated_usage": "8.5"}
    assert refusal in text_of(client.post(admin_url(Reading, "add"), form | {"meter": meter_of(whole).pk}, follow=True))
    client.post(admin_url(Reading, "add"), form | {"meter": meter_of(tenths).pk})
    client.post(admin_url(Reading, "add"), form | {"meter": meter_of(whole).pk, "estimated_usage": "8.0"})
    assert [str(each.estimated_usage) for each in Reading.objects.order_by("pk")] == ["8.5", "8"]
    # As if the tariff had changed since it was entered.
    estimate(whole, "2025-06-10", Decimal("8.5"))
    assert (used(tenths), used(whole)) == (["8.5"], ["8", refusal])


@pytest.mark.parametrize(
    ("given", "outcome"),
    [(8, 8), ("8.0", 8), (8.5, "8.5"), ("8.50", "8.5"), ("8.55", None), (-1, None), ("1e99999999", None), ("x", None)],
)
def test_the_api_takes_an_estimate_exactly(clerk, given, outcome):
    program = Program(clerk)
    row = {"meter_number": meter_of(home(TENTHS)).number, "date": "2025-05-10", "kind": "estimated"}
    response = program.post("readings/batch/", {"readings": [row | {"estimated_usage": given}]}, key="k")
    assert response.status_code == (200 if outcome else 400)
    assert [repr(each["estimated_usage"]) for each in program.rows("readings/")] == ([repr(outcome)] if outcome else [])


@pytest.mark.parametrize(
    ("first", "second", "billed"), [(TENTHS, WHOLE, ["12.3", "17.7", "12"]), (WHOLE, TENTHS, ["12", "18", "12.4"])]
)
@pytest.mark.parametrize("by", ["contract", "version"])
def test_where_the_unit_changes_the_dial_is_whole_for_both_sides(first, second, billed, by):
    owner = home(first, "112.3", "130.7", "142.4")
    if by == "version":
        offer(first, flat(second == TENTHS), since="2025-07-01")
    else:
        end(owner, "2025-06-10")
        contract(second, "2025-06-11", at=owner.supply_point, customer=owner.customer)
    invoice_months("2025-05", "2025-07")
    assert [str(each.usage) for each in Charge.objects.order_by("end")] == billed
    assert (listed(), faults()) == ([], [])


def test_a_fraction_invoiced_before_the_change_was_known_is_listed_and_corrected():
    owner = home(TENTHS, "130.7")
    end(owner, "2025-05-10")
    invoice_months("2025-05")
    contract(WHOLE, "2025-05-11", at=owner.supply_point, customer=owner.customer)
    read(owner, "2025-06-10", "142.7")
    invoice_months("2025-06")
    assert listed() == [("invoice", "-0.7")]
    making.correct(owner)
    assert (making.invoiced(owner), listed(), faults()) == (3000, [], [])


def test_out_of_season_the_unit_is_the_other_tariffs():
    offer("seasonal", flat(True, fallback={"months": [6], "tariff": WHOLE}))
    owner = home("seasonal", "112.3", "130.7", "142.4")
    invoice_months("2025-05", "2025-07")
    assert (used(owner), making.amounts(owner), listed()) == (["12.0", "18", "12.4"], [1200, 1800, 1240], [])


@pytest.mark.parametrize("seed", range(3))
def test_no_gas_is_lost_or_billed_twice_however_the_unit_changes(seed):
    chance, months, passed = random.Random(seed), list(month("2025-05").through(month("2025-11"))), {}
    for index, each in enumerate([months[0] - 1, *months]):
        offer("changing", flat(index == 0 or chance.random() < 0.5), since=str(each.day(chance.randint(1, 11))))
    for _site in range(6):
        owner = home("changing")
        gauge, dial, total = meter_of(owner), Decimal(100), Decimal(0)
        for each in months:
            step = Decimal(chance.randrange(200)) / 10
            if each == months[-1]:
                step += 1 - (dial + step) % 1
            dial, total = dial + step, total + step
            estimated = each != months[-1] and chance.random() < 0.35
            read(gauge, str(each.day(10)), None if estimated else dial)
            event = None if estimated or each == months[-1] else chance.choice(["switch", "pause", None, None])
            if event == "switch":
                end(owner, str(each.day(10)))
                code = chance.choice([TENTHS, WHOLE, "changing"])
                owner = contract(code, str(each.day(11)), at=owner.supply_point, customer=owner.customer)
            elif event == "pause":
                Suspension.objects.create(contract=owner, stopped_on=each.day(10), resumed_on=each.day(20))
        passed[owner.supply_point_id] = total
    making.draft_months("2025-05", "2025-11")
    assert dict(Charge.objects.values_list("contract__supply_point").annotate(Sum("usage"))) == passed
    assert {each.state for each in Charge.objects.all()} == {"draft"}
    listing.refresh(passed)
    assert not UnbilledGas.objects.exists()


def test_unbilled_tenths_are_listed_valued_and_written_off(client, clerk, approver):
    owner = home(TENTHS, "112.3")
    end(owner, "2025-05-10")
    invoice_months("2025-05")
    read(owner, "2025-06-10", "112.9")
    assert listed() == [("no_contract", "0.6")]
    client.force_login(approver)
    assert "To bill or write off: 0.6 m³" in text_of(client.get("/", follow=True))
    gas = UnbilledGas.objects.get()
    shown = ok(Program(clerk).get(f"unbilled-gas/{gas.pk}/"))
    assert (shown["usage"], shown["value"]["amount"]) == ("0.6", 60)
    client.force_login(clerk)
    client.post(admin_url(gas, "write_off"), {"usage": "0.6", "reason": "vacant"})
    assert ok(Program(approver).post(f"gas-settlements/{GasSettlement.objects.get().pk}/approve/"))["usage"] == "0.6"
    assert listed() == []


def test_whole_and_tenths_stay_apart_in_the_table_and_in_a_backup(tmp_path):
    for code, dial in ((WHOLE, "112"), (TENTHS, "112"), (TENTHS, "100.1"), (TENTHS, "100.2")):
        home(code, dial)
    bill("2025-05")
    with (tmp_path / "rows").open("wb") as file:
        rows.dump(Charge, file)
    rows.load(Charge, list(rows.columns(Charge)), tmp_path / "rows")
    assert [str(each.usage) for each in Charge.objects.order_by("contract")] == ["12", "12.0", "0.1", "0.2"]
    totals = Charge.objects.values_list("contract__tariff__code").annotate(Sum("usage"))
    assert {code: str(total) for code, total in totals} == {WHOLE: "12", TENTHS: "12.3"}
    approve_month("2025-05")
    with pytest.raises(IntegrityError, match="cannot be changed"), transaction.atomic():
        Charge.objects.filter(usage=Decimal("0.1")).update(usage=Decimal("0.2"))


def test_typing_a_round_shows_each_meters_usage_in_its_unit(page, log_in, clerk):
    tenths, whole = home(TENTHS, "112.3"), home(WHOLE, "112.3")
    log_in(clerk)
    page.goto(admin_url(Reading, "round", supplier="hngas", day=10, month="2025-06"))
    first, second = (page.locator(".k-round tr", has_text=meter_of(each).number) for each in (tenths, whole))
    first.get_by_role("textbox").fill("112.1")
    expect(first).to_contain_text("Lower than the previous reading.")
    for row, usage in ((first, "7.8"), (second, "8")):
        row.get_by_role("textbox").fill("120.19")
        expect(row.locator("output")).to_have_text(usage)
    expect(first.locator(".k-figure").last).to_have_text("13.1")


def test_an_estate_from_imported_readings_to_the_invoice_the_export_and_the_api(client, clerk, capsysbinary):
    offer(ESTATE, next(each.definition for each in example_versions() if each.tariff == ESTATE))
    for each in month("2025-05").through(month("2025-07")):
        Adjustment.objects.create(
            supplier=Supplier.objects.get(code="hngas"),
            month=each,
            series="estate",
            before_tax=True,
            adjustment="12.68",
        )
    owner = home(ESTATE, initial="100.4")
    old = meter_of(owner)
    assert imported(f"{old},2025-05-10,103.2,,", f"{old},2025-06-10,,estimated,").errors == []
    invoice_months("2025-05", "2025-06")
    new = Meter(number="N1", size=4, initial_reading=Decimal("0.3"))
    remove_meter(old, day("2025-06-25"), Decimal("109.9"), actor=None, replacement=new)
    assert imported("N1,2025-07-10,4.4,,").errors == []
    invoice_months("2025-07")

    # 1,000 + 538.32 × 2.8 → 2,507, plus 250. July has 6.7 + 4.1 − 2.8: 1,000 + 538.32 × 8.0 → 5,306, plus 530.
    assert (used(owner), making.amounts(owner)) == (["2.8", "2.8", "8.0"], [2757, 2757, 5836])
    july = charge_of(owner, "2025-07")
    assert list(map(str, usage_by_month(july).values()))[-3:] == ["2.8", "2.8", "8.0"]
    text = printed_text(Invoice.objects.get(charge=july))
    for part in ("ご使用量8.0m³", "103.2109.96.7", "0.34.44.1", "指針の差のうち2.8m³は", "5,836"):
        assert part in text
    call_command("export", "charges", stdout=io.StringIO())
    assert [line.split(",")[5] for line in capsysbinary.readouterr().out.decode().splitlines()[1:]] == used(owner)
    assert sorted(each["usage"] for each in Program(clerk).rows("charges/")) == used(owner)
    assert [str(row[4]) for row in month_end(month("2025-07"))[0].rows] == ["8.0"]
    client.force_login(clerk)
    assert "103.2 109.9 6.7" in text_of(client.get(admin_url(july)))
    assert "103.2 → 109.9 / 0.3 → 4.4" in text_of(client.get(admin_url(owner)))
    assert (listed(), faults()) == ([], [])
