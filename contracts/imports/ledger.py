"""An office's existing ledger: a row makes a contract, its customer, its supply point and its meter."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from django.core.exceptions import ValidationError
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from contracts.dossiers import lock_sites
from contracts.eligibility import assess, describe_unmet
from contracts.imports.lookups import lost_zeros, refusals_of, unknown
from contracts.models import Contract, ContractYear, Customer, Meter, Reading, SupplyPoint
from contracts.models.contracts import MONTH_FIELDS
from contracts.readings import record_dial
from contracts.records import check_meter
from contracts.starting import settle_terms
from contracts.years import year_of
from office.errors import Refused
from office.imports.resource import Cells, Column, OfficeResource, one_of
from office.values import (
    Cell,
    parse_bool,
    parse_code,
    parse_date,
    parse_decimal,
    parse_integer,
    parse_postal_code,
    parse_text,
)
from tariffs.engine.errors import CannotPrice, Cause
from tariffs.engine.periods import Month
from tariffs.fields import parse_month
from tariffs.imports import account_columns, parse_district, parse_tariff
from tariffs.pricebook import PriceBook

PAYMENT_METHODS = {
    "debit": ("口座振替",),
    "transfer": ("振込", "銀行振込"),
    "slip": ("払込票", "コンビニ"),
    "card": ("カード", "クレジットカード"),
}
DELIVERIES = {"post": ("郵送",), "email": ("メール",)}
DELIVERIES = {"post": ("郵送",), "email": ("メール",)}


def parse_spaced(cell: Cell) -> str:
    return " ".join(parse_text(cell).split())


def _attribute_behind(refusal: Refused) -> str:
    error = refusal.__cause__
    if not (isinstance(error, CannotPrice) and error.cause is Cause.QUANTITIES):
        return "contract__tariff"
    # The one that names no quantity is a negative night volume.
    name = error.message.values.get("name", "daytime")
    return f"terms__{MONTH_FIELDS[0] if name == 'monthly' else name}"


@dataclass
class LedgerRow:
    contract: Contract
    customer: Customer
    site: SupplyPoint
    meter: Meter
    terms: ContractYear
    # What the meter showed as the contract started.
    opening: Reading


class ContractResource(OfficeResource):
    kind, title, model, key = "contracts", _("contracts"), Contract, ("contract_no",)
    columns = (
        Column("contract_no", "契約番号", parse_code, attribute="contract__number", required=True),
        Column("customer_no", "お客さま番号", parse_code, attribute="customer__number", required=True, fixed=True),
        Column("customer_name", "お客さま名", attribute="customer__name", required=True),
        Column("postal_code", "郵便番号", parse_postal_code, attribute="site__postal_code", required=True),
        Column("address", "住所", attribute="site__address", required=True),
        Column("tariff", "料金プラン", parse_tariff, attribute="contract__tariff", required=True, fixed=True),
        Column("district", "地区", parse_district, attribute="contract__district", fixed=True),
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
        Column("delivery", "送付方法", one_of(DELIVERIES), attribute="contract__delivery"),
        Column("delivery", "送付方法", one_of(DELIVERIES), attribute="contract__delivery"),
        Column("kana", "フリガナ", attribute="customer__kana"),
        Column("phone", "電話番号", parse_code, attribute="customer__phone"),
        Column("email", "メールアドレス", parse_code, attribute="customer__email"),
        Column("billing_postal_code", "請求先郵便番号", parse_postal_code, attribute="customer__postal_code"),
        Column("billing_address", "請求先住所", attribute="customer__address"),
        Column("supply_point_no", "供給地点番号", parse_code, attribute="site__number", fixed=True),
        Column("reading_day", "定例検針日", parse_integer, attribute="site__reading_day"),
        Column("meter_digits", "メーター桁数", parse_integer, attribute="meter__digits"),
        Column("move_in", "開栓", parse_bool, attribute="contract__move_in"),
        Column("first_month", "契約開始使用月", parse_month, attribute="terms__first_month", fixed=True),
        Column("equipment", "対象機器", parse_bool, attribute="contract__equipment"),
        Column("curtailment", "緊急調整同意", parse_bool, attribute="contract__consents_to_curtailment"),
        Column("rated_input_kw", "定格入力", parse_decimal, attribute="contract__rated_input_kw"),
        Column("rated_output_kw", "定格発電出力", parse_decimal, attribute="contract__rated_output_kw"),
    )

    @classmethod
    def permissions(cls) -> list[str]:
        models = ("contract", "customer", "supplypoint", "meter")
        return [f"contracts.{verb}_{model}" for model in models for verb in ("add", "change")]

    @cached_property
    def book(self) -> PriceBook:
        return PriceBook()

    @cached_property
    def _names(self) -> dict[str, tuple[str, int]]:
        return {}

    def find(self, row: Cells, *key: Any) -> LedgerRow | None:
        if not (contract := Contract.objects.filter(number=key[0]).first()):
            return None
        lock_sites([contract.supply_point_id])
        meters = contract.supply_point.meters.all()
        meter = meters.filter(number=self.value(row, "meter_no")).first() or meters.first()
        meter = meter or Meter(supply_point=contract.supply_point)
        stored = Reading.objects.filter(meter=meter.pk, date=contract.start_date, kind=Reading.Kind.OPENING).first()
        opening = stored or Reading(value=meter.initial_reading)
        terms = contract.years.first() or ContractYear()
        return LedgerRow(contract, contract.customer, contract.supply_point, meter, terms, opening)

    def init_instance(self, row: Cells) -> LedgerRow:
        customer = Customer.objects.filter(number=self.value(row, "customer_no")).first() or Customer()
        meter = Meter.objects.filter(number=self.value(row, "meter_no")).first() or Meter()
        site = (
            meter.supply_point
            if meter.pk
            else SupplyPoint.objects.filter(number=self.value(row, "supply_point_no")).first()
        )
        return LedgerRow(
            Contract(state=Contract.State.ACTIVE), customer, site or SupplyPoint(), meter, ContractYear(), Reading()
        )

    def import_field(self, field: Column, instance: LedgerRow, row: Cells, is_m2m: bool = False, **kwargs: Any) -> None:
        if field.column_name == "customer_name":
            self._check_name(instance.customer, field.clean(row))
        super().import_field(field, instance, row)

    def _check_name(self, customer: Customer, name: str | None) -> None:
        """Two names under one number are more likely a wrong number than a new name."""
        first_name, first_row = self._names.setdefault(customer.number, (name or "", self.row_number))
        if name and customer.number and name != first_name:
            raise ValueError(
                gettext("Row %(row)s gives this customer as “%(name)s”.") % {"row": first_row, "name": first_name}
            )
        if name and self.is_new and customer.pk and name != customer.name:
            raise ValueError(gettext("That customer number belongs to “%(name)s”.") % {"name": customer.name})

    def check(self, instance: LedgerRow) -> None:
        """The parts refer to each other, so each is checked as it is stored."""

    def store(self, instance: LedgerRow) -> None:
        contract, customer, site, meter = instance.contract, instance.customer, instance.site, instance.meter
        for part, record in (("contract", contract), ("meter", meter)):
            if not record.pk and lost_zeros(type(record), record.number):
                raise ValidationError({f"{part}__number": str(unknown(type(record), record.number))})
        with self.errors_of("contract"):
            contract.clean_fields(exclude=["customer", "supply_point"])
        site.number = site.number or contract.number
        self._save("site", site)
        lock_sites([site.pk])
        customer.postal_code, customer.address = (
            customer.postal_code or site.postal_code,
            customer.address or site.address,
        )
        self._save("customer", customer)
        self._store_meter(instance)
        contract.customer, contract.supply_point = customer, site
        terms = self._checked_terms(instance)
        contract.term_ends = (
            contract.term_ends or year_of(contract, [terms] if terms else [], Month.of(contract.start_date)).last
        )
        self._save("contract", contract)
        if terms:
            terms.contract = contract
            self._save("terms", terms)
        for unmet in describe_unmet(assess(contract, terms, self.book), unknown_too=False):
            self.warn("", gettext("A condition of the tariff is not met. %(unmet)s") % {"unmet": unmet})

    def _save(self, part: str, record: Any) -> None:
        with self.errors_of(part):
            record.full_clean()
        self.save_record(record)

    def _store_meter(self, instance: LedgerRow) -> None:
        meter, opening, start = instance.meter, instance.opening, instance.contract.start_date
        assert opening.value is not None
        if not meter.pk:
            meter.supply_point, meter.installed_on = instance.site, start
        if came_with_contract := meter.installed_on >= start:
            meter.initial_reading = opening.value
        with self.errors_of("opening"):
            opening.clean_fields(exclude=["meter", "date"])
            meter.check_dial("value", opening.value)
        if {"initial_reading", "meter_digits"} & self.replaced.get(self.row_number, {}).keys():
            with refusals_of("opening__value"):
                check_meter(meter)
        self._save("meter", meter)
        if opening.pk:
            self._save("opening", opening)
        elif not came_with_contract and (self.is_new or "initial_reading" in self.replaced[self.row_number]):
            with refusals_of("opening__value"):
                record_dial(meter, start, opening.value, Reading.Kind.OPENING, actor=None)

    def _checked_terms(self, instance: LedgerRow) -> ContractYear | None:
        contract, terms = instance.contract, instance.terms
        definition = self.book.nearest_definition(contract.tariff_id, contract.start_date)
        if definition:
            try:
                definition.district_code(contract.district)
            except CannotPrice as error:
                raise ValidationError({"contract__district": error.message.render(gettext)}) from error
        stated = terms.first_month or any(figure is not None for figure in terms.figures().values())
        terms.first_month = terms.first_month or contract.default_first_month
        with self.errors_of("terms"):
            terms.full_clean(exclude=["contract"])
        try:
            settle_terms(contract, terms, self.book)
        except Refused as refusal:
            raise ValidationError({_attribute_behind(refusal): str(refusal)}) from refusal
        return terms if stated or terms.capacity else None
