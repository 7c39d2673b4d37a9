"""Another system's files: the proposed mapping, its reuse, and the workbook of rejected rows."""

import io
import re

import openpyxl
import pytest
from django.core.exceptions import PermissionDenied
from django.core.management import CommandError, call_command

from contracts.models import Contract
from office.admin.blocks import admin_url
from office.errors import Refused
from office.imports.loading import load
from office.imports.mappings import remove_mapping, save_mapping
from office.imports.proposals import proposed_columns, sample_of
from office.models import AuditEntry, ImportMapping
from operations.imports import KINDS
from tariffs.imports import SubsidyResource
from tariffs.models import Subsidy, Tariff
from tests.contracts.making import HEATING
from tests.pages import fields_of, text_of, upload

pytestmark = pytest.mark.same_on_both
URL = "/admin/contracts/contract/import_contracts/"
RESOURCES = {kind.name: kind.resource for kind in KINDS if kind.resource}
TOP = "需給契約No,使用者番号,姓,名,〒,住所1,住所2,料金種別,料金名,開栓日,計器番号,号数,取付指針,収納区分,X区分\n"


def ledger(*rows):
    """Each row is a number, the code of a payment method and a postal code."""
    name = Tariff.objects.get(code=HEATING).name
    line = "00{0},07{0},見本,太郎,{2},埼玉県見本市1-{0},見本荘,31,{3},20250411,M{0},4,120,{1},郵送\n"
    return ("需要家台帳\n" + TOP + "".join(line.format(*row, name) for row in rows)).encode("cp932")


def code_field(fields, code):
    (name,) = (name for name in fields if name.startswith("code-") and name.endswith(f"-{code.encode().hex()}"))
    return name


def address_of(page, word):
    return f"{URL}?{re.search(word + '=[0-9a-f]+', page.content.decode())[0]}"


def test_a_clerk_maps_a_file_once_and_mends_its_rejected_rows(client, clerk, tmp_path):
    client.force_login(clerk)
    asked = client.post(URL, {"file": upload(ledger((1, "02", "330-0001"), (2, "03", "330-0002")), "台帳.csv")})
    assert "001 071 見本 太郎" in text_of(asked)
    fields = fields_of(asked)
    assert fields[code_field(fields, "31")] == [HEATING]  # by the name beside it
    assert fields[code_field(fields, "02")] == [""]
    fields |= {code_field(fields, "02"): "transfer", code_field(fields, "03"): "slip", "fixed-district": "45MJ"}
    # The first choice of a column with codes asks about them, and a bad mapping is not saved.
    again = client.post(URL, fields | {"column-14": "delivery"})
    assert "hold other codes" in text_of(again)
    assert "Say where these required columns come from: meter_no" in text_of(
        client.post(URL, fields | {"column-10": ""})
    )
    assert not ImportMapping.objects.exists()
    preview = client.post(URL, fields_of(again), follow=True)
    assert "Read through the mapping “台帳”. The mapping gives every row “45MJ”" in text_of(preview)
    client.post(URL, fields_of(preview))
    first = Contract.objects.get(number="001")
    assert (first.customer.name, first.supply_point.address) == ("見本 太郎", "埼玉県見本市1-1 見本荘")
    assert (first.tariff.code, first.payment_method, first.delivery) == (HEATING, "transfer", "post")

    later = ledger((3, "2", "330-0003"), (4, "09", "330-0004"), (5, "03", "33"))
    refused = client.post(URL, {"file": upload(later)})
    assert "収納区分 → payment_method (支払方法) The mapping “台帳” does not know the code “09”" in text_of(refused)
    book = openpyxl.load_workbook(io.BytesIO(b"".join(client.get(address_of(refused, "rejected")).streaming_content)))
    sheet = book.active
    assert [(row[1].value, (row[0].value or "")[:4], sheet.row_dimensions[row[0].row].hidden) for row in sheet][1:] == [
        ("003", "", True),
        ("004", "収納区分", False),
        ("005", "〒 → ", False),
    ]
    fields = fields_of(client.get(address_of(refused, "map")))
    client.post(URL, fields | {code_field(fields, "09"): "slip"})
    sheet["F4"] = "330-0005"
    book.save(tmp_path / "mended.xlsx")
    call_command("load", "contracts", tmp_path / "mended.xlsx")
    methods = Contract.objects.filter(number__gt="002").order_by("number").values_list("payment_method", flat=True)
    assert list(methods) == ["transfer", "slip", "slip"]
    assert AuditEntry.objects.filter(action="Saved an import mapping", actor=clerk).count() == 2
    assert "09 slip" in text_of(client.get(admin_url(ImportMapping.objects.get())))


def subsidies(name, actor=None, **details):
    columns = {"month": ["月度"], "yen_per_m3": ["支援額"]}
    made = ImportMapping(name=name, headings=["月度", "支援額"], columns=columns, **details)
    return save_mapping(SubsidyResource, made, actor=actor)


def test_the_command_takes_a_named_mapping_and_writes_the_rejected_rows(client, clerk, auditor, tmp_path):
    (file := tmp_path / "old.csv").write_text("月度,支援額\n202602,17.5\n202603,=1+1\n")
    with pytest.raises(CommandError, match="preview it once in the admin"):
        call_command("load", "subsidies", file)
    with pytest.raises(PermissionDenied):
        subsidies("A", auditor)
    one, other = subsidies("A"), subsidies("B")
    with pytest.raises(CommandError, match="Several mappings are saved for these headings: A, B"):
        call_command("load", "subsidies", file)
    with pytest.raises(CommandError, match="no mapping “C”"):
        call_command("load", "subsidies", file, mapping="C")
    with pytest.raises(CommandError, match="row 3, column 支援額 → yen_per_m3"):
        call_command("load", "subsidies", file, mapping="B", rejected=tmp_path / "rejected.xlsx")
    cause, month, amount = openpyxl.load_workbook(tmp_path / "rejected.xlsx").active[3]
    assert ("=1+1" in cause.value, month.value, amount.data_type, Subsidy.objects.count()) == (True, "202603", "s", 0)
    with pytest.raises(PermissionDenied):
        remove_mapping(one, actor=auditor)
    for user, status in ((auditor, 403), (clerk, 302)):
        client.force_login(user)
        assert client.post(admin_url(other, "remove")).status_code == status
    assert load(SubsidyResource, "支援額,月度\n8,2026/2\n".encode(), name="", actor=None).new == 1
    with pytest.raises(Refused, match="reads columns that this file lacks: 支援額"):
        load(SubsidyResource, "月度,額\n202602,1\n".encode(), name="", actor=None, mapping="A")


@pytest.mark.parametrize(
    ("kind", "headings", "row", "expected"),
    [
        ("readings", "計器No,前回指示数,今回指示数,検針年月日", "M1,100,130,20250510", "meter_no - reading date"),
        (
            "balances",
            "会社,使用者番号,伝票No,請求日,請求額,未収金額,納期限",
            "1,0071,A1,2025/4/12,9000,4000,2025/5/12",
            "supplier customer_no invoice_no issued_on - amount due_on",
        ),
        (
            "history",
            "需給契約No,前回検針日,今回検針日,前回指針,今回指針,当月使用量,請求金額",
            "001,2025/3/10,2025/4/10,100,130,30,6000",
            "contract_no - end - reading usage amount",
        ),
    ],
)
def test_proposed_columns(office, kind, headings, row, expected):
    found = proposed_columns(RESOURCES[kind], sample_of(f"{headings}\n{row}\n".encode()))
    ours = {label: name for name, labels in found.items() for label in labels}
    assert " ".join(ours.get(label, "-") for label in headings.split(",")) == expected
