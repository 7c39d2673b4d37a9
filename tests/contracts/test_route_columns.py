from datetime import date

import pytest

from contracts.imports.contract_list import ContractResource
from contracts.models import Contract, Route
from tariffs.fields import parse_seal_month
from tests.contracts.test_imports import LEDGER, entry, run

MORE = f"{LEDGER},検針順路,検針順,検針メモ,用途,検定有効期限"
COLUMNS = ("route", "route_order", "access_note", "use", "seal_until")


def row(number, more):
    return f"{entry(contract_no=f'K{number}', customer_no=f'C{number}', meter_no=f'M{number}')},{more}"


def exported():
    columns = [each for each in ContractResource.columns if each.column_name in COLUMNS]
    rows = ContractResource.exported(Contract.objects.order_by("number"))
    return [[str(ContractResource.export_cell(column, each) or "") for column in columns] for each in rows]


def test_routes_seals_and_uses_come_in_and_go_out(clerk):
    rows = [row(1, "０１,20,犬に注意,家庭用,平成42年4月"), row(2, "01,10,,commercial,2031/3"), row(3, ",,,,")]
    assert run(ContractResource, MORE, *rows, actor=clerk).errors == []
    assert exported() == [
        ["01", "20", "犬に注意", "household", "2030-04"],
        ["01", "10", "", "commercial", "2031-03"],
        [""] * 5,
    ]
    assert run(ContractResource, MORE, *rows).unchanged == 3
    assert run(ContractResource, MORE, row(1, "02,,,,")).updated == 1
    assert exported()[0] == ["02", "20", "犬に注意", "household", "2030-04"]

    faults = run(ContractResource, MORE, row(4, "1,,,,"), row(5, "03,-1,,,"), row(6, ",,,農業,"), row(7, ",,,,35.4"))
    assert [each.column.split()[0] for each in faults.errors] == ["route", "route_order", "use", "seal_until"]
    assert [each.code for each in Route.objects.all()] == ["01", "02"]


def test_a_seal_is_read_as_it_is_written():
    for cell in ("2025-04", "R7.4", "H37.4", "平成37年4月", "H3704", "2025年4月末", "2025/4/30", date(2025, 4, 30)):
        assert str(parse_seal_month(cell)) == "2025-04", cell
    for cell in ("37.4", "25年4月", "2025-04-15", "H37.13", "末"):
        with pytest.raises(ValueError, match="“"):
            parse_seal_month(cell)
