"""The sample office's master data, brought in through the imports that a real office uses."""

import secrets
from collections.abc import Iterable, Mapping
from typing import Any

from django.contrib.auth.models import Group, User
from stdnum.jp import cn

from contracts.imports.contract_list import ContractResource
from contracts.models import Route
from contracts.models.contracts import MONTH_FIELDS
from office import roles
from office.errors import Refused
from office.files.tables import write_csv
from office.imports.loading import load
from office.imports.mappings import save_mapping
from office.imports.resource import OfficeResource
from office.models import ImportMapping
from operations.demo.sites import AIRCON, COGENERATION, TIME_OF_DAY, Calendar, Site
from operations.demo.tariffs import ESTATE_SERIES
from payments.collector_imports import CollectorResource
from payments.models import CollectionSettings
from payments.opening_imports import BalanceResource
from tariffs.imports import AdjustmentResource, FuelPriceResource, SubsidyResource, SupplierResource
from tariffs.models import Adjustment, Supplier

USERS = {
    "clerk": roles.CLERK,
    "approver": roles.APPROVER,
    "manager": roles.TARIFF_MANAGER,
    "auditor": roles.AUDITOR,
    "reader": roles.READER,
    "admin": "",
}
SECOND_BANK = "9998"
ACCESS_NOTES = {2: "見本：犬に注意。メーターは勝手口の横", 4: "見本：門の内側。インターホンで声をかける"}
# How far fuel prices stand from their usual level, month by month, in yen a tonne.
SWING = (0, 900, 2100, 3400, 2600, 1200, -400, -2100, -3300, -2500, -1400, -600)


def load_rows(resource: type[OfficeResource], rows: Iterable[Mapping[str, Any]]) -> None:
    rows = list(rows)
    headings = list(dict.fromkeys(name for row in rows for name in row))
    content = "".join(write_csv(headings, [[row.get(name) for name in headings] for row in rows])).encode()
    if errors := load(resource, content, name=f"見本-{resource.kind}.csv", actor=None).errors:
        raise Refused(" ".join(map(str, errors)))


def make_users() -> dict[str, str]:
    """Returns each user's new password."""
    passwords = {name: secrets.token_urlsafe(9) for name in USERS}
    for name, role in USERS.items():
        user = User.objects.create_user(name, password=passwords[name], is_staff=True, is_superuser=not role)
        user.groups.set(Group.objects.filter(name=role))
    return passwords


def _corporate_number(serial: int) -> str:
    return f"{cn.calc_check_digit(f'{serial:012d}')}{serial:012d}"


def load_suppliers() -> None:
    load_rows(
        SupplierResource,
        (
            {
                "supplier": supplier.code,
                "name": f"{supplier.name}（見本）",
                "registration_no": f"T{_corporate_number(index)}",
                "postal_code": "100-0001",
                "address": f"東京都見本区見本{index}-1",
                "phone": "03-0000-0000",
                "consignor_code": f"{index:010d}",
                "consignor_name": "ミホンガス(カ",
                "bank_code": "9999",
                "bank_name": "見本銀行",
                "branch_code": "001",
                "branch_name": "本店",
                "account_type": "1",
                "account_no": f"{index:07d}",
                "slip_issuer": f"99999{index}",
                "slip_client": f"{index:05d}",
                "heat_value": 45,
            }
            for index, supplier in enumerate(Supplier.objects.all(), 1)
        ),
    )


def load_collectors(calendar: Calendar) -> None:
    """One supplier collects through a second bank and ゆうちょ as well as its own."""
    Supplier.objects.update(debit_days=str(calendar.debit_day))
    CollectionSettings.objects.update_or_create(id=1, defaults={"store_fee": 110, "bank_fee_limit": 880})
    shared = {"supplier": "hngas", "consignor_name": "ミホンガス(カ", "branch_code": "001", "account_type": "1"}
    rows = (
        {"collector": code, "name": name, "banks": bank, "bank_code": bank, "debit_days": calendar.debit_day}
        | {"consignor_code": f"{bank}000001", "account_no": "0000001", **shared}
        for code, name, bank in (("9998", "見本信用金庫", SECOND_BANK), ("9900", "ゆうちょ銀行（見本）", "9900"))
    )
    load_rows(CollectorResource, rows)


def load_prices(calendar: Calendar) -> None:
    swings = {month: SWING[month.month - 1] for month in calendar.months}
    load_rows(
        FuelPriceResource,
        (
            {"from_month": m - 5, "to_month": m - 3, "lng": 88_000 + s, "lpg": 91_000 + s // 2}
            for m, s in swings.items()
        ),
    )
    load_rows(
        AdjustmentResource,
        (
            {
                "supplier": "hngas",
                "district": district,
                "month": month,
                "adjustment": "{}.{:02d}".format(*divmod(sen + swing // 12, 100)),
            }
            for month, swing in swings.items()
            for district, sen in (("45MJ", 640), ("62.8MJ", 890))
        ),
    )
    if ESTATE_SERIES in Adjustment.series_in_use():
        estate = {"supplier": "hngas", "district": "", "series": ESTATE_SERIES, "before_tax": "yes"}
        load_rows(AdjustmentResource, (estate | {"month": m, "adjustment": 12 + s // 500} for m, s in swings.items()))
    # As another system would give them.
    columns = {"month": ["月度"], "yen_per_m3": ["支援額"]}
    mapping = ImportMapping(name="見本の旧システム", headings=["月度", "支援額"], columns=columns)
    save_mapping(SubsidyResource, mapping, actor=None)
    load_rows(
        SubsidyResource, ({"月度": calendar.latest - ago, "支援額": yen} for ago, yen in ((2, 10), (1, 8), (0, 8)))
    )


def load_contracts(sites: list[Site], calendar: Calendar) -> None:
    load_rows(ContractResource, (contract_row(site, calendar) for site in sites))
    for code, name in (("01", "見本町の住宅"), ("02", "見本町の事業所")):
        Route.objects.filter(code=code).update(name=name, reader=User.objects.filter(username="reader").first())


def load_balances(sites: list[Site], calendar: Calendar) -> None:
    """The old system left a bill that is then debited, a credit, and a debt that is nearly five years old."""
    before = calendar.read_on(calendar.months[0] - 1)
    left = ((1, before, 9350), (3, before, -1200), (32, calendar.read_on(calendar.latest - 56), 4180))
    rows = (
        {"supplier": "hngas", "customer_no": sites[index].customer_no, "invoice_no": f"OLD-{index:04d}"}
        | {"issued_on": day, "amount": amount}
        for index, day, amount in left
    )
    load_rows(BalanceResource, rows)


def contract_row(site: Site, calendar: Calendar) -> dict[str, Any]:
    number, is_home, customer_no = site.number, site.is_home, site.customer_no or f"C{site.number:05d}"
    payer = int(customer_no[1:])
    row: dict[str, Any] = {
        "contract_no": site.contract_no,
        "customer_no": customer_no,
        "customer_name": site.name,
        "kana": site.kana,
        "postal_code": f"100-{number * 37 % 100:04d}",
        "address": f"東京都見本区見本町{number % 9 + 1}-{number}",
        "phone": f"03-0000-{payer:04d}",
        "tariff": site.tariff,
        "supply_point_no": f"999{number:014d}",
        "district": site.district,
        "use": "household" if is_home else "industrial" if site.tariff in (TIME_OF_DAY, COGENERATION) else "commercial",
        "start_date": site.start(calendar),
        "move_in": "yes" if site.story == "move_in" else None,
        "reading_day": calendar.reading_day,
        "route": "01" if is_home else "02",
        "route_order": number % 9 * 100 + number,
        "access_note": ACCESS_NOTES.get(number % 7),
        "meter_no": site.meter_no,
        "meter_size": 6 if is_home else 90 if site.tariff == AIRCON else 65,
        "meter_digits": 4 if is_home else 7,
        "initial_reading": opening_dial(site),
        "equipment": "yes",
        "curtailment": "yes",
        "rated_output_kw": 35 if site.tariff == COGENERATION else None,
        "payment_method": site.method,
        "options": " ".join(site.options),
        **site.quantities,
        **({} if is_home else dict.fromkeys(MONTH_FIELDS, site.monthly)),
    }
    if site.method == "debit" and number % 5 == 2:
        row |= {"yucho_symbol": "19990", "yucho_no": f"{1000 + number:07d}1", "account_name": site.kana}
    elif site.method == "debit":
        row |= {
            "bank_code": SECOND_BANK if number % 5 == 4 else "9999",
            "branch_code": "002",
            "account_type": 1,
            "account_no": f"{1000 + number:07d}",
            "account_name": site.kana,
        }
    elif site.method == "card":
        row["card_ref"] = f"SAMPLE-{number:05d}"
    if number % 3 == 0 or site.group:
        row |= {"email": f"sample{payer}@example.com", "delivery": "email"}
    if site.group:
        office = {"billing_postal_code": "100-0005", "billing_address": "東京都見本区見本町1-1 本部ビル"}
        row |= {"billing_group": site.group, "corporate_no": _corporate_number(payer), **office}
    return row


def opening_dial(site: Site) -> int:
    return site.number * 2417 % 9900
