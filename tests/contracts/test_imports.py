import pytest
from django.apps import apps
from django.core.exceptions import PermissionDenied

from contracts.imports.contract_list import ContractResource
from contracts.imports.events import CurtailmentResource, MeterResource
from contracts.imports.load_data import LoadResource
from contracts.imports.readings import ReadingResource
from contracts.models import Contract, LoadValue
from office.imports.loading import load
from tests.contracts.making import HEATING, TIME_OF_DAY, day, end, fresh, usages

LEDGER = "contract_no,customer_no,customer_name,postal_code,address,tariff,district,start_date,meter_no,meter_size,"
LEDGER += "initial_reading"
METERS = "contract_no,meter_no,meter_size,installed_on,initial_reading,replaces,final_reading"
READINGS, LOAD, CUTS = "meter_no,date,reading,kind", "meter_no,date,time,volume", "contract_no,date,hours,average"


def entry(**changes):
    cells = ["K2", "C2", "見本 花子", "100-0001", "見本町2", HEATING, "45MJ", "2025-04-11", "002", "6", "100"]
    return ",".join((dict(zip(LEDGER.split(","), cells, strict=True)) | changes).values())


# For each kind: the headings, and a row that is right.
GOOD = {
    ContractResource: (LEDGER, entry(contract_no="K3", customer_no="C3", meter_no="003")),
    MeterResource: (METERS, "K1,009,6,2025-04-11,0,,"),
    ReadingResource: (READINGS, "001,2025-05-12,130,"),
    LoadResource: (LOAD, "001,2025-05-01,7:00,2.5"),
    CurtailmentResource: (CUTS, "K1,2025-05-01,2.5,3"),
}


def run(kind, *lines, actor=None):
    return load(kind, "\n".join(lines).encode(), name="sample.csv", actor=actor)


def everything():
    return [list(model.objects.order_by("pk").values()) for model in apps.get_app_config("contracts").get_models()]


@pytest.fixture(autouse=True)
def home(office):
    run(ContractResource, LEDGER, entry(contract_no="K1", customer_no="C1", meter_no="001"))
    return Contract.objects.get()


@pytest.mark.parametrize("kind", GOOD)
def test_a_clerk_loads_a_file_and_loading_it_again_changes_nothing(kind, clerk, approver):
    with pytest.raises(PermissionDenied):
        run(kind, *GOOD[kind], actor=approver)
    first = run(kind, *GOOD[kind], actor=clerk)
    stored, again = everything(), run(kind, *GOOD[kind], actor=clerk)
    assert (first.errors, first.new, again.errors, again.unchanged) == ([], 1, [], 1)
    assert everything() == stored


@pytest.mark.parametrize(
    ("kind", "row", "column", "why"),
    [
        (ContractResource, entry(tariff="nothing"), "tariff", "is not one of"),
        (ContractResource, entry(district=""), "district", "45MJ, 62.8MJ"),
        (ContractResource, entry(start_date="2025-02-30"), "start_date", "2025-02-30"),
        (ContractResource, entry(initial_reading="-1"), "initial_reading", "greater than or equal"),
        (ContractResource, entry(initial_reading=""), "initial_reading", "needed"),
        (ContractResource, entry(meter_size="0"), "meter_size", "greater than or equal"),
        (ContractResource, entry(meter_no="001"), "start_date", "K1 runs at the same supply point"),
        (ContractResource, entry(meter_no="1"), "meter_no", "leading zeros"),
        (ContractResource, entry(customer_no="C1", customer_name="見本 次郎"), "customer_name", "belongs to"),
        (ContractResource, entry(contract_no="K3"), "contract_no", "Row 2 has the same"),
        (ContractResource, entry(contract_no="K" * 31), "contract_no", "at most 30"),
        (ContractResource, entry(tariff=TIME_OF_DAY), "max_hourly", "which is missing"),
        (MeterResource, "K9,010,6,2025-05-01,0,,", "contract_no", "no contract"),
        (MeterResource, "K1,010,6,2025-05-01,0,001,", "final_reading", "needs both"),
        (MeterResource, "K1,010,6,2025-05-01,0,001,99", "final_reading", "goes down"),
        (MeterResource, "K1,1,6,2025-05-01,0,,", "meter_no", "leading zeros"),
        (ReadingResource, "1,2025-06-10,150,", "meter_no", "leading zeros"),
        (ReadingResource, "001,2025-06-10,120,", "reading", "goes down from 130 to 120"),
        (ReadingResource, "001,2025-06-10,,", "reading", "needed"),
        (ReadingResource, "001,2025-06-10,150,estimated", "reading", "no dial reading"),
        (ReadingResource, "001,2025-04-01,100,", "date", "in place only"),
        (ReadingResource, "001,2025-05-12,131,", "meter_no", "Row 2 has the same"),
        (LoadResource, "001,2025-05-01,7:15,1", "time", "half hour"),
        (LoadResource, "001,2025-05-01,8:00,-1", "volume", "greater than or equal"),
        (LoadResource, "001,2025-04-01,8:00,1", "date", "not in place"),
        (CurtailmentResource, "K1,2025-04-01,2,3", "date", "does not run"),
        (CurtailmentResource, "K1,2025-05-02,0,3", "hours", "greater than or equal"),
        (CurtailmentResource, "K9,2025-05-02,1,3", "contract_no", "no contract"),
    ],
)
def test_a_bad_row_is_named_with_its_column_and_nothing_is_saved(kind, row, column, why):
    before = everything()
    (error,) = run(kind, *GOOD[kind], row).errors
    assert (error.row, error.column.split(" ")[0]) == (3, column)
    assert why in error.text
    assert everything() == before


def test_an_account_holder_is_written_in_kana():
    headings = f"{LEDGER},account_name"
    assert "“見” is not kana" in run(ContractResource, headings, f"{entry()},見本").errors[0].text
    run(ContractResource, headings, f"{entry()},ｶ)ﾐﾎﾝ\N{NO-BREAK SPACE}ガス")
    assert Contract.objects.get(number="K2").account_name == "ｶ)ﾐﾎﾝ ガス"


def test_a_failed_condition_is_only_a_warning_in_a_ledger():
    report = run(ContractResource, LEDGER, entry(meter_size="100"))
    assert (report.new, Contract.objects.get(number="K2").state) == (1, "active")
    assert "Meter capacity (clause 2(2))" in report.warnings[0].text


def test_a_contract_year_from_before_the_start_is_a_warning():
    report = run(ContractResource, f"{LEDGER},first_month", f"{entry()},2025-03")
    (warning,) = report.warnings
    assert (report.new, warning.column.split()[0], "cannot begin before" in warning.text) == (1, "first_month", True)


def test_a_ledger_updates_an_address_but_not_a_start_date(home):
    known = {"contract_no": "K1", "customer_no": "C1", "meter_no": "001"}
    assert run(ContractResource, LEDGER, entry(**known, address="見本町9")).updated == 1
    assert fresh(home).supply_point.address == "見本町9"
    assert "cannot change" in run(ContractResource, LEDGER, entry(**known, start_date="2025-03-11")).errors[0].text


def test_a_ledger_brings_the_next_occupant_to_the_same_meter(home):
    end(home, "2025-05-20", 130)
    row = entry(meter_no="001", start_date="2025-06-01", initial_reading="132")
    assert [run(ContractResource, LEDGER, row).new for _twice in range(2)] == [1, 0]
    run(ReadingResource, READINGS, "001,2025-06-10,140,")
    assert usages(Contract.objects.get(number="K2")) == [8]


def test_an_exchange_by_file_happens_once(home):
    assert [run(MeterResource, METERS, "K1,010,6,2025-05-01,2,001,120").new for _twice in range(2)] == [1, 0]
    run(ReadingResource, READINGS, "010,2025-05-12,12,")
    assert usages(home) == [30]


def test_a_late_reading_replaces_an_estimate_and_a_replaced_reading_is_a_warning(home):
    run(ReadingResource, READINGS, "001,2025-06-10,,推定", "001,2025-05-12,130,")
    assert usages(home) == [30, 30]
    report = run(ReadingResource, READINGS, "001,2025-06-10,150,", "001,2025-05-12,131,")
    assert (report.updated, usages(home)) == (2, [31, 19])
    assert [each.text for each in report.warnings] == ["This replaces the stored reading of 130."]


def test_a_reading_is_checked_against_one_from_long_before():
    run(ReadingResource, READINGS, "001,2025-05-12,130,")
    assert "goes down from 130" in run(ReadingResource, READINGS, "001,2026-05-12,120,").errors[0].text


def test_a_file_cannot_raise_a_meters_first_reading_above_its_later_ones():
    run(ReadingResource, *GOOD[ReadingResource])
    ledger = entry(contract_no="K1", customer_no="C1", meter_no="001", initial_reading="131")
    for report in (run(ContractResource, LEDGER, ledger), run(MeterResource, METERS, "K1,001,6,2025-04-11,131,,")):
        assert [error.column.split(" ")[0] for error in report.errors] == ["initial_reading"]


def test_a_closing_reading_in_a_file_is_a_move_out(home):
    report = run(ReadingResource, READINGS, "001,2025-05-20,130,閉栓")
    assert "This ends contract K1" in report.warnings[0].text
    assert (fresh(home).end_date, usages(home)) == (day("2025-05-20"), [30])


def test_half_hours_are_recognised_and_gaps_reported():
    report = run(LoadResource, LOAD, *(f"001,2025-05-01,{time},1" for time in ("7:00", "7:30", "9:00")))
    assert set(LoadValue.objects.values_list("minutes", flat=True)) == {30}
    assert [(each.row, each.text) for each in report.warnings] == [
        (4, "Values are missing: 001 2025-05-01 08:00 – 2025-05-01 09:00.")
    ]


def test_a_half_hour_inside_a_stored_hour_is_refused():
    run(LoadResource, *GOOD[LoadResource])
    assert "overlaps" in run(LoadResource, LOAD, "001,2025-05-01,7:30,1").errors[0].text
