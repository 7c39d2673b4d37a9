"""The columns of the contract import. Each `attribute` is a path into a ContractRow."""

from django.utils.translation import gettext as _

from contracts.imports.contract_groups import parse_group
from contracts.imports.contract_mandates import MANDATE_COLUMNS
from contracts.imports.contract_options import parse_options
from contracts.models.contracts import MONTH_FIELDS
from office.card_numbers import parse_card_ref
from office.files.cells import fold, invalid
from office.files.values import (
    Cell,
    parse_bool,
    parse_code,
    parse_date,
    parse_decimal,
    parse_integer,
    parse_postal_code,
    parse_text,
)
from office.imports.columns import Coded, Column, PhoneColumn, one_of
from tariffs.fields import parse_month, parse_seal_month
from tariffs.imports import DISTRICTS, account_columns, named_in_tariffs, parse_tariff

PAYMENT_METHODS = {
    "debit": ("口座振替", "口振", "口座引落", "自動引落"),
    "transfer": ("振込", "銀行振込", "振込み", "振り込み"),
    "slip": ("払込票", "コンビニ", "払込書", "コンビニ払い"),
    "card": ("カード", "クレジットカード", "クレジット"),
}
DELIVERIES = {"post": ("郵送",), "email": ("メール", "eメール", "電子メール")}
USES = {
    "household": ("家庭用", "家庭", "家事用", "住宅用"),
    "commercial": ("商業用", "商業", "業務用"),
    "industrial": ("工業用", "工業", "産業用"),
    "other": ("その他用", "その他", "公用", "医療用"),
}


def parse_spaced(cell: Cell) -> str:
    return " ".join(parse_text(cell).split())


def parse_email(cell: Cell) -> str:
    address = parse_code(cell)
    name, at, _domain = address.rpartition("@")
    if not at:
        raise invalid(cell, _("“%(value)s” is not an email address."))
    # Mobile carriers once gave these out.
    if ".." in name or name.endswith("."):
        raise invalid(cell, _("Many mail servers refuse “%(value)s” for its dots. Ask for another address."))
    return address


def parse_day_of_month(cell: Cell) -> int:
    text = fold(cell).removeprefix("毎月").removesuffix("日")
    return 31 if text in ("末", "月末") else parse_integer(text or cell)


COLUMNS = (
    Column("contract_no", "契約番号", parse_code, attribute="contract__number", required=True),
    Column("customer_no", "お客さま番号", parse_code, attribute="customer__number", required=True, fixed=True),
    Column("customer_name", "お客さま名", attribute="customer__name", required=True, printed=True),
    Column("postal_code", "郵便番号", parse_postal_code, attribute="site__postal_code", required=True),
    Column("address", "住所", attribute="site__address", required=True, printed=True),
    Column("tariff", "料金プラン", parse_tariff, attribute="contract__tariff", required=True, fixed=True),
    Column("district", "地区", DISTRICTS, attribute="contract__district", fixed=True),
    Column("start_date", "開始日", parse_date, attribute="contract__start_date", required=True, fixed=True),
    Column("meter_no", "メーター番号", parse_code, attribute="meter__number", required=True, fixed=True),
    Column("meter_size", "メーター号数", parse_decimal, attribute="meter__size", required=True),
    Column("initial_reading", "開始指針", parse_decimal, attribute="opening__value", required=True),
    Column("max_hourly", "契約最大使用量", parse_integer, attribute="terms__max_hourly"),
    Column("capacity", "契約使用可能量", parse_integer, attribute="terms__capacity"),
    Column("daytime", "契約昼間使用量", parse_integer, attribute="terms__daytime"),
    Column("take_or_pay", "契約年間引取量", parse_integer, attribute="terms__take_or_pay"),
    *(Column(name, f"{int(name[1:])}月", parse_integer, attribute=f"terms__{name}") for name in MONTH_FIELDS),
    Column("payment_method", "支払方法", one_of(PAYMENT_METHODS), attribute="contract__payment_method"),
    *account_columns("contract__"),
    Column("account_name", "口座名義", parse_spaced, attribute="contract__account_name"),
    *MANDATE_COLUMNS,
    Column("card_ref", "カード会員番号", parse_card_ref, attribute="contract__card_ref"),
    Column("delivery", "送付方法", one_of(DELIVERIES), attribute="contract__delivery"),
    Column("billing_group", "請求グループ", parse_group, printed=True),
    Column("kana", "フリガナ", attribute="customer__kana", dispensable=True),
    PhoneColumn("phone", "電話番号", attribute="customer__phone", dispensable=True),
    Column("email", "メールアドレス", parse_email, attribute="customer__email", dispensable=True),
    Column("corporate_no", "法人番号", parse_code, attribute="customer__corporate_no", dispensable=True),
    Column("billing_postal_code", "請求先郵便番号", parse_postal_code, attribute="customer__postal_code"),
    Column("billing_address", "請求先住所", attribute="customer__address", printed=True),
    Column("supply_point_no", "供給地点番号", parse_code, attribute="site__number", fixed=True),
    Column("reading_day", "定例検針日", parse_day_of_month, attribute="site__reading_day"),
    Column("route", "検針順路", parse_code),
    Column("route_order", "検針順", parse_integer, attribute="site__route_order"),
    Column("access_note", "検針メモ", attribute="site__access_note"),
    Column("use", "用途", one_of(USES), attribute="contract__use"),
    Column("seal_until", "検定有効期限", parse_seal_month, attribute="meter__seal_until"),
    Column("meter_digits", "メーター桁数", parse_integer, attribute="meter__digits"),
    Column("move_in", "開栓", parse_bool, attribute="contract__move_in"),
    Column("first_month", "契約開始使用月", parse_month, attribute="terms__first_month", fixed=True),
    Column("equipment", "対象機器", parse_bool, attribute="contract__equipment"),
    Column("curtailment", "緊急調整同意", parse_bool, attribute="contract__consents_to_curtailment"),
    Column("rated_input_kw", "定格入力", parse_decimal, attribute="contract__rated_input_kw"),
    Column("rated_output_kw", "定格発電出力", parse_decimal, attribute="contract__rated_output_kw"),
    Column(
        "options",
        "オプション",
        Coded(parse_options, lambda: named_in_tariffs("options") | {"none": ("なし",)}, several=True),
    ),
)
