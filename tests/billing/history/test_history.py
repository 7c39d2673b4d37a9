"""Loading the old system's bills, and where they count."""

import pytest
from django.core.exceptions import PermissionDenied

from billing.charges.compensation.forecast import forecasts
from billing.charges.gas.history import usage_by_month
from billing.history.missing import missing_from_history
from billing.history.storing import remove_old_bill
from billing.models import Item, Risk
from billing.price_tools.impact import assess_impact
from billing.price_tools.simulator import simulate
from contracts.expectations import expectations
from contracts.models import OldBill, Reading
from contracts.records import save_contract
from frontdesk.dashboard.figures import count_figures
from office.admin.blocks import admin_url
from office.errors import Refused
from office.imports import spool
from tariffs.models import Adjustment, TariffVersion
from tariffs.publishing import save_draft
from tests.api.calling import Program, ok, places
from tests.billing import admin_pages
from tests.billing.history.making import as_file, load_history, old_gas, said, try_history
from tests.billing.making import (
    TODAY,
    bill,
    charge_of,
    compensation,
    estimate,
    general_tariff,
    home,
    invoice_months,
    live,
    settle,
    use,
)
from tests.contracts.making import TIME_OF_DAY, actions, contract, day, end, fresh, meter_of, month, periods, read
from tests.pages import text_of, upload

pytestmark = pytest.mark.usefixtures("priced")


@pytest.mark.postgresql_too
def test_kenshin_starts_after_the_last_row_and_bills_none_of_it_again(clerk, approver):
    owner = home(30, 40, 50)
    Item.objects.create(number="L1", contract=owner, name="見本リース", amount=330, first_month=month("2025-05"))
    bill("2025-05")
    rows = old_gas(owner, [30, 40])
    assert "An approver must import this" in said(try_history(rows, clerk).errors)

    assert load_history(rows, approver).new == 2

    save_contract(owner, actor=clerk)  # as it was read before the import
    assert not live(owner).exists()
    assert load_history(rows, clerk).unchanged == 2
    invoice_months("2025-05", "2025-07")
    assert [(str(each.month), each.kind) for each in live(owner).order_by("kind")] == [
        ("2025-07", "gas"),
        ("2025-07", "item"),
    ]
    assert periods(owner) == [("2025-06-11", "2025-07-10", 50)]
    assert "must end before that day" in said(try_history(old_gas(owner, [30, 40, 50])).errors)
    assert "can no longer be changed" in said(try_history(old_gas(owner, [30, 41])).errors)
    with pytest.raises(Refused, match="The old system billed it until"):
        end(owner, "2025-05-20")


def test_one_bad_row_in_a_later_batch_saves_nothing(monkeypatch):
    monkeypatch.setattr(spool, "PART_ROWS", 2)
    good, other = contract(), contract()
    faults = {
        "K999999": {"contract_no": "K999999"},
        "in the future": {"end": "2099-01-10"},
        "end before it starts": {"start": "2025-06-11"},
        "overlap": {"start": "2025-05-10"},
        "Only a refund": {"amount": -1},
        "reads whole m³": {"usage": "30.5"},
        "negative or too large": {"reading": -5},
        "has the same": {"end": "2025-05-10"},
        "take_or_pay": {"kind": "fine"},
        "A value is needed": {"amount": None},
    }
    for why, cells in faults.items():
        first, second = old_gas(other, [30, 40])
        report = try_history([*old_gas(good, [30, 40]), first, second | cells])
        assert ([each.row for each in report.errors], why in said(report.errors)) == ([5], True), report.errors
    assert (OldBill.objects.count(), Reading.objects.count(), fresh(good).history_until) == (0, 0, None)


@pytest.mark.postgresql_too
def test_it_counts_in_flags_estimates_charts_and_price_tools(manager):
    jumped, unread = contract(), contract()
    load_history([*old_gas(jumped, [30] * 12, reading=None), *old_gas(unread, [60] * 11 + [62], usage=None)])
    assert expectations([meter_of(unread)], day("2026-05-10"))[meter_of(unread).pk].usual == 60
    read(jumped, "2026-05-10", 460 + 300), estimate(unread, "2026-05-10")

    bill("2026-05")

    assert charge_of(jumped, "2026-05").flags == "high"
    assert list(usage_by_month(charge_of(unread, "2026-05")).values()) == [60] * 11 + [62, 62]
    figures = count_figures(day("2026-04-20"))
    assert (figures["sales"][-1], figures["charged"], figures["read_sites"]) == (["2026-04", 92, 92_000], 2, 2)
    assert [each.inputs.usage for each in simulate(jumped, TODAY, actor=None).bills] == [30] * 12
    version = TariffVersion.objects.get(tariff=jumped.tariff)
    impact = assess_impact(save_draft(jumped.tariff, day("2026-07-01"), version.parsed, actor=None), actor=manager)
    assert [(each.bills, each.usage) for each in impact.changes] == [(12, 360), (12, 722)]


def test_the_import_says_what_the_year_lacks_and_a_later_file_mends_it(django_capture_on_commit_callbacks):
    plant = contract(TIME_OF_DAY)
    rows = old_gas(plant, [500] * 9, daytime=100)
    Adjustment.objects.filter(month=month("2025-07")).delete()

    warned = said(load_history(rows[:1] + rows[2:]).warnings)

    for lacking in ("no gas row for 2025-06", "the history of 2025-07", "(max_hourly) of 2025-12", "general tariff"):
        assert lacking in warned
        assert lacking in said(missing_from_history())
    general_tariff()
    with django_capture_on_commit_callbacks(execute=True):
        load_history([row | {"max_hourly": 10, "unit_price": "91.19"} for row in rows])
    assert list(missing_from_history()) == []
    (forecast,) = forecasts(day("2026-01-20"))
    assert (forecast.actual, forecast.expected) == (4500, 6000)
    assert Risk.objects.get().expected_volume == 6000


@pytest.mark.parametrize(("charged", "rest"), [(35497, 20285), (11000, 44782), (None, 55782)])
def test_only_the_excess_that_the_old_system_charged_is_taken_off(charged, rest):
    """14 m³ an hour costs 35,497 yen with tax, and 16 costs 55,782."""
    plant = contract(TIME_OF_DAY, "2025-11-11")
    rows = old_gas(plant, [1000, 1000], "2025-12", max_hourly=14, daytime=100)
    excess = {"contract_no": plant.number, "kind": "max_hourly", "end": "2025-12-10", "amount": charged}
    warned = said(load_history(rows + [excess] * bool(charged)).warnings)
    use(plant, [1000], "2026-02", {"2026-02": (16, 100)})

    settle("2025-12"), settle("2026-02")

    assert ("35,497 yen has no row" in warned) == (not charged)
    assert warned.count("would have billed") == warned.count("The same cause affects") == 1
    if charged == 35497:
        assert compensation(plant) == [("2026-02", "max_hourly", rest)]
    else:
        settle("2026-01")
        assert sum(amount for _month, _kind, amount in compensation(plant)) == rest


def test_a_clerk_imports_sees_what_is_missing_and_removes_a_wrong_row(client, clerk, auditor):
    owner = contract()
    client.force_login(clerk)
    url, rows = admin_url(OldBill, "import_history"), old_gas(owner, [30, 40], invoice_no="A-17")
    rows.append({"contract_no": owner.number, "end": "2025-07-10", "amount": 900})
    preview = client.post(url, {"file": upload(as_file(rows))})
    assert "has no reading on 2025-07-10" in text_of(preview)
    assert "3 new" in admin_pages.submit(client, url, preview)
    for page in (admin_url(OldBill, "missing"), admin_url(owner)):
        assert "has no reading on 2025-07-10" in admin_pages.read(client, page)

    wrong = owner.old_bills.latest("end")
    with pytest.raises(PermissionDenied):
        remove_old_bill(wrong, reason="not ours", actor=auditor, today=TODAY)
    admin_pages.submit(client, admin_url(wrong, "remove"), reason="not ours")

    assert "Removed a row of history" in actions(owner)
    shown = admin_pages.read(client, admin_url(owner))
    assert ("Kenshin bills from 2025-06-11" in shown, "¥40,000 A-17" in shown, "lacks" in shown) == (True, True, False)


def test_a_program_sends_a_batch_whole_or_not_at_all(clerk):
    owner, program = contract(), Program(clerk)
    may = {"contract_number": owner.number, "end": "2025-05-10", "amount": 5000, "reading": "130"}

    def send(*bills, key="k"):
        return program.post("history/batch/", {"bills": bills}, key=key)

    assert places(send(may, may)) == [(1, "end")]
    assert places(send(may, may | {"contract_number": "K999999"})) == [(1, "contract_number")]
    assert ok(send(may))["created"] == 1
    (stored,) = program.rows("history/", contract_number=owner.number)
    assert (stored["start"], stored["usage"], stored["amount"]) == ("2025-04-11", 30, 5000)
