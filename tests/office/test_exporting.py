import csv
import io
from datetime import date, datetime
from decimal import Decimal
from itertools import count
from pathlib import Path

import openpyxl
import pytest
from django.contrib import admin
from django.db import connection
from django.test.utils import CaptureQueriesContext
from hypothesis import given, settings
from hypothesis import strategies as st

from contracts.imports.contract_list import ContractResource
from contracts.imports.events import CurtailmentResource, MeterResource
from contracts.imports.load_data import LoadResource
from contracts.imports.readings import ReadingResource
from contracts.models import Contract, Customer, Meter, Reading
from office.admin import paging
from office.admin.base import OfficeAdmin
from office.admin.blocks import admin_url
from office.files import spreadsheets
from office.files.cells import BLANKS
from office.files.tables import Heading, read_table
from office.imports.loading import load
from office.models import AuditEntry
from payments.models import LedgerEntry
from tariffs.imports import AdjustmentResource, FuelPriceResource, SubsidyResource, SupplierResource
from tests.contracts import making
from tests.pages import text_of
from tests.payments import making as paying

SAMPLES = Path(__file__).parent.parent / "samples"
SAMPLED = (SupplierResource, FuelPriceResource, AdjustmentResource, SubsidyResource, ContractResource, ReadingResource)
FORMATS = ("csv", "xlsx")


def export(client, model, form="csv", **query):
    response = client.get(admin_url(model, f"export_{form}", **query))
    assert (response.status_code, response.streaming) == (200, True), model
    return response.getvalue()


def rows_of(content):
    if content.startswith(b"PK"):
        return [list(row) for row in openpyxl.load_workbook(io.BytesIO(content)).active.values]
    assert content.startswith(b"\xef\xbb\xbf")
    return list(csv.reader(io.StringIO(content.decode("utf-8-sig"))))


def loaded(kind, content):
    outcome = load(kind, content if isinstance(content, bytes) else content.encode(), name="sample", actor=None)
    assert (outcome.errors, outcome.ignored) == ([], [])
    return outcome


@pytest.fixture
def varied(office, monkeypatch):
    """The samples, and the records that are awkward to write as a row."""
    monkeypatch.setattr(making, "_numbers", count(900_000))  # clear of the samples' numbers
    for kind in SAMPLED:
        loaded(kind, (SAMPLES / f"{kind.kind}.csv").read_bytes())
    making.application(at=making.site())
    making.meter(making.site())
    odd = making.customer(name="=見本+1", address="'-1 _x0041_", phone="+81 3")
    first = making.contract(customer=odd, **paying.DEBIT | {"account_name": "ミホン\u3000タロウ"})
    old, number = making.meter_of(first), first.number
    making.read(first, "2025-05-12", estimated_usage=5)
    loaded(LoadResource, f"meter_no,date,time,volume\n{old},2025-05-01,7:30,1.25\n{old},2025-05-01,8:00,0")
    loaded(CurtailmentResource, f"contract_no,date,hours,average\n{number},2025-05-01,2.5,3")
    headings = "contract_no,meter_no,meter_size,installed_on,initial_reading,replaces,final_reading"
    loaded(MeterResource, f"{headings}\n{number},0910,6,2025-05-20,2,{old},120")
    loaded(ReadingResource, "meter_no,date,reading,kind\n0910,2025-06-01,9.5,closing")
    second = making.application(at=first.supply_point, start="2025-06-05", move_in=True)
    making.activate(second, actor=None, opening={Meter.objects.get(number="0910"): Decimal(11)})


@pytest.mark.parametrize(("form", "language"), [("csv", "ja"), ("xlsx", "en")])
def test_each_kinds_export_loads_back_unchanged(varied, admin_client, settings, form, language):
    admin_client.cookies[settings.LANGUAGE_COOKIE_NAME] = language
    for kind in (*SAMPLED, MeterResource, LoadResource, CurtailmentResource):
        content = export(admin_client, kind.model, form)
        assert rows_of(content)[0] == [
            c.heading.aliases[0] if language == "ja" else c.column_name for c in kind.columns
        ]
        outcome = loaded(kind, content)
        assert (outcome.preview, outcome.unchanged) == ([], kind.model.objects.count())


def test_every_list_exports_all_its_rows(office, admin_client):
    paying.prepare()
    paying.pay(paying.bill(paying.home()), 1234, "2025-05-20")
    for model, model_admin in admin.site._registry.items():
        assert isinstance(model_admin, OfficeAdmin)
        if (page := admin_client.get(admin_url(model))).status_code == 200 and model is not AuditEntry:
            assert admin_url(model, "export_xlsx") in page.content.decode()
            counts = {len(rows_of(export(admin_client, model, form))) - 1 for form in FORMATS}
            assert counts == {page.context["cl"].result_count}, model
    paid = rows_of(export(admin_client, LedgerEntry, "xlsx", kind__exact="payment"))[1]
    assert (paid[0].date(), paid[-1]) == (date(2025, 5, 20), -1234)


def test_an_export_follows_the_filters_and_is_audited(office, client, auditor):
    owner = making.contract()
    making.read(owner, "2025-05-12", 130)
    making.read(owner, "2025-06-10")
    client.force_login(auditor)
    page = client.get(admin_url(Reading, kind__exact="actual", p=1)).content.decode()
    assert f'{admin_url(Reading, "export_csv", kind__exact="actual")}"' in page
    assert [row[1:3] for row in rows_of(export(client, Reading, kind__exact="actual"))[1:]] == [["2025-05-12", "130"]]
    entry = AuditEntry.objects.get(action="Exported a list")
    assert (entry.actor, entry.details["filters"]) == (auditor, {"kind__exact": "actual"})
    assert "not valid" in text_of(client.get(admin_url(Reading, "export_csv", date__gte="x"), follow=True))


@pytest.mark.parametrize("form", FORMATS)
def test_bank_accounts_are_left_out_without_the_permission(office, client, clerk, auditor, form):
    making.contract(**paying.DEBIT)
    for user, shown in ((clerk, True), (auditor, False)):
        client.force_login(user)
        headings, row = rows_of(content := export(client, Contract, form))
        assert {"account_no" in headings, "bank_code" in headings, "7654321" in row} == {shown}
        assert loaded(ContractResource, content).unchanged == 1


def test_a_name_is_never_a_formula(office, admin_client):
    making.customer(name="=1+1")
    assert "'=1+1" in rows_of(export(admin_client, Customer))[1]
    cells = openpyxl.load_workbook(io.BytesIO(export(admin_client, Customer, "xlsx"))).active[2]
    assert [cell.data_type for cell in cells if cell.value == "=1+1"] == ["s"]


def test_more_rows_take_no_more_queries(office, admin_client):
    counts = []
    for _twice in range(2):
        for _each in range(3):
            making.read(making.contract(), "2025-05-12", 130)
        with CaptureQueriesContext(connection) as queries:
            for model in (Contract, Meter, Reading, Customer):
                export(admin_client, model)
        counts.append(sum("contracts_" in query["sql"] for query in queries))
    assert counts[0] == counts[1]


def test_a_long_list_is_not_counted_but_is_exported_whole(office, admin_client, monkeypatch):
    monkeypatch.setattr(paging, "COUNTED", 2)
    monkeypatch.setattr(spreadsheets, "MOST_ROWS", 2)
    for expected in ("1 result", "2 results", "2+ results Search or filter"):
        making.customer()
        assert expected in text_of(admin_client.get(admin_url(Customer)))
    assert len(rows_of(export(admin_client, Customer))) == 4
    assert "more rows than an Excel" in text_of(admin_client.get(admin_url(Customer, "export_xlsx"), follow=True))


def test_a_workbook_keeps_each_kind_of_value():
    values = [-5, Decimal("1.25"), None, datetime.fromisoformat("2026-04-01 13:30"), "<a&b>", *range(30)]
    book = openpyxl.load_workbook(io.BytesIO(spreadsheets.write_xlsx([("a/b", ["x"], [values]), ("c", ["y"], [])])))
    assert (book.sheetnames, [cell.value for cell in book.active[2]]) == (["a b", "c"], values)


@settings(derandomize=True, database=None, deadline=None, max_examples=60)
@given(st.text("'=+-@<&\"\t\n ,1髙") | st.sampled_from(["#N/A", "_x0041_"]))
def test_a_workbooks_text_loads_back(text):
    content = spreadsheets.write_xlsx([("s", ["a", "b"], [[1, text]])])
    assert read_table(content, [Heading("a"), Heading("b")]).rows[0].cells["b"] == (text.strip(BLANKS) or None)
