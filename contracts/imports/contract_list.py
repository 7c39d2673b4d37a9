"""Imports an office's list of contracts. A row makes a contract, its customer, its supply point and its meter."""

from collections.abc import Container, Iterator, Sequence
from typing import Any

from django.core.exceptions import ValidationError
from django.db.models import QuerySet, prefetch_related_objects
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from import_export.results import RowResult

from contracts.concessions.losses import COMPENSATION, Part
from contracts.eligibility import assess, describe_unmet
from contracts.hooks import contracts_changed
from contracts.imports.contract_columns import COLUMNS, PAYMENT_METHODS
from contracts.imports.contract_groups import GroupImport
from contracts.imports.contract_locks import lock_named
from contracts.imports.contract_mandates import YUCHO_COLUMNS, MandateCheck, yucho_cells
from contracts.imports.contract_options import cell_of, merged
from contracts.imports.contract_records import ContractRecords, ContractRow
from contracts.imports.contract_routes import RouteLookup
from contracts.imports.giving_up import GuardedImport
from contracts.imports.lookups import LostZeros, refusals_of, unknown
from contracts.models import Contract, ContractYear, Customer, Meter, Reading, SupplyPoint
from contracts.models.contracts import MONTH_FIELDS, QUANTITY_FIELDS
from contracts.models.options import Choice, choices_in
from contracts.options import changed_rows, checked, keep_payment_method, offered, reaches_back
from contracts.readings import check_reading, record_dial
from contracts.records import check_first_month, check_meter
from contracts.starting import complete_terms
from contracts.years import year_of
from office.batches import batched
from office.errors import Refused
from office.imports.resource import Cells, Column, InParts
from office.imports.spool import Spool
from office.search_keys import search_key
from tariffs.engine.errors import CannotPrice, Cause
from tariffs.engine.periods import Month
from tariffs.pricebook import PriceBook

__all__ = ["PAYMENT_METHODS", "ContractResource"]

METER_COLUMNS = ("meter_no", "meter_size", "initial_reading", "meter_digits", "seal_until")
# The import sets these itself, and checking one would cost a query.
LINKS = {"contract", "customer", "supply_point", "tariff", "route", "entered_by"}
# Skipped by model validation: new values are checked when parsed, and an invalid stored one must not block its row.
CHECKED = LINKS | {column.leaf for column in COLUMNS if column.heading.dispensable}
COLUMN_OF = {column.attribute: column.column_name for column in COLUMNS}


def _clean(record: Any) -> None:
    record.clean_fields(exclude=CHECKED)
    record.clean()


def _attribute_at_fault(refusal: Refused) -> str:
    error = refusal.__cause__
    if not (isinstance(error, CannotPrice) and error.cause is Cause.QUANTITIES):
        return "contract__tariff"
    # The only such error without a `name` is a negative night volume, which is reported on `daytime`.
    name = error.message.values.get("name", "daytime")
    return f"terms__{MONTH_FIELDS[0] if name == 'monthly' else name}"


class ContractResource(GuardedImport, InParts):
    kind, title, model, key = "contracts", _("contracts"), Contract, ("contract_no",)
    columns, grouped_by = COLUMNS, "contract_no"

    @classmethod
    def permissions(cls) -> list[str]:
        models = ("contract", "customer", "supplypoint", "meter")
        return [f"contracts.{verb}_{model}" for model in models for verb in ("add", "change")]

    @classmethod
    def exported(cls, records: QuerySet[Contract]) -> Iterator[ContractRow]:
        book = PriceBook()
        for contracts in batched(records.select_related(None).select_related("tariff").iterator(2000), 2000):
            stored = ContractRecords(contracts)
            for contract in contracts:
                row = stored.row_of(contract)
                if chosen := choices_in(stored.options[contract.pk]):
                    row.options = cell_of(contract, chosen, offered(contract.tariff_id, book, contract.start_date))
                yield row

    def begin(self, spool: Spool) -> None:
        lock_named(spool, self.value)
        self.book, self._spool, self._groups = PriceBook(), spool, GroupImport(self.actor)
        self._routes = RouteLookup(self.actor)
        self._zeros = {
            "contract": LostZeros(Contract),
            "customer": LostZeros(Customer),
            "site": LostZeros(SupplyPoint),
            "meter": LostZeros(Meter),
        }

    def finish(self) -> None:
        for number, text in self._groups.arrange():
            self.row_number = number
            self.warn("billing_group", text)

    def before_import(self, dataset: Any, **kwargs: Any) -> None:
        contracts, customers, sites, meters = (
            {self.value(row.cells, name) for row in self.table.rows} - {None}
            for name in ("contract_no", "customer_no", "supply_point_no", "meter_no")
        )
        self._stored = ContractRecords.locked(contracts=contracts, customers=customers, sites=sites, meters=meters)
        for zeros, numbers in zip(self._zeros.values(), (contracts, customers, sites, meters), strict=True):
            zeros.fetch(numbers)
        self._mandates = MandateCheck(self, self._spool)
        # Checked rows that are not saved yet, by the number of their site.
        self._waiting: dict[str, tuple[int, ContractRow]] = {}

    def find(self, row: Cells, *key: Any) -> ContractRow | None:
        if not (contract := self._stored.contracts.get(key[0])):
            return None
        self._save_if_waiting(contract.supply_point)
        return self._stored.row_of(contract, self.value(row, "meter_no"))

    def init_instance(self, row: Cells) -> ContractRow:
        customer = self._stored.customers.get(self.value(row, "customer_no")) or Customer()
        meter = self._stored.meters.get(self.value(row, "meter_no"))
        site = meter.supply_point if meter else self._stored.sites.get(self.value(row, "supply_point_no"))
        self._save_if_waiting(site := site or SupplyPoint())
        contract = Contract(state=Contract.State.ACTIVE)
        return ContractRow(contract, customer, site, meter or Meter(), ContractYear(), Reading())

    def _save_if_waiting(self, site: SupplyPoint) -> None:
        """Saves the pending rows if one is at this site, so that a second row there is checked against it."""
        if site.number in self._waiting:
            self._save_waiting()

    def after_init_instance(self, instance: ContractRow, new: bool, row: Cells, **kwargs: Any) -> None:
        super().after_init_instance(instance, new, row)
        self._untouched = [(each, vars(each).copy()) for each in (instance.customer, instance.site, instance.meter)]

    def import_row(self, row: Cells, instance_loader: object, **kwargs: Any) -> RowResult:
        """Undoes a refused row's changes to the records that it shares with other rows."""
        self._untouched = []
        result = super().import_row(row, instance_loader, **kwargs)
        for record, values in self._untouched if result.is_invalid() else ():
            vars(record).update(values)
        return result

    def import_field(
        self, field: Column, instance: ContractRow, row: Cells, is_m2m: bool = False, **kwargs: Any
    ) -> None:
        name = field.column_name
        if name == "options":
            self._take_options(instance, field.clean(row))
            return
        if name in YUCHO_COLUMNS:
            for each in (cells := yucho_cells(self, field, row)):
                super().import_field(self.fields[each], instance, cells)
            return
        if name == "customer_name":
            self._check_name(instance.customer, field.clean(row))
        # An application's site may have no meter yet.
        if name in METER_COLUMNS and not (self.is_new or instance.meter.pk or any(map(row.get, METER_COLUMNS))):
            return
        super().import_field(field, instance, row)

    def skip_row(self, instance: ContractRow, original: Any, row: Cells, import_validation_errors: Any = None) -> bool:
        """Every row passes here, also one that changes nothing."""
        if not import_validation_errors:
            self._groups.note(self.row_number, instance, row, self.replaced.get(self.row_number, {}))
        return super().skip_row(instance, original, row, import_validation_errors)

    def _take_options(self, instance: ContractRow, given: Sequence[Choice] | None) -> None:
        """Its column is the last, so the tariff and the start are known unless their own cells were refused."""
        contract = instance.contract
        if given is None or not (contract.tariff_id and contract.start_date):
            return
        stored = choices_in(self._stored.options[contract.pk])
        unbilled = self._stored.unbilled[contract.pk] if contract.pk else contract.start_date
        # The calculator takes the payment method among the options, so a list may well repeat it.
        given = [each for each in given if each != Choice(contract.payment_method)]
        try:
            choices = merged(stored, given, offered(contract.tariff_id, self.book), unbilled)
            wanted = checked(contract, choices, stored, unbilled, self.book)
        except Refused as refusal:
            raise ValueError(str(refusal)) from refusal
        if set(wanted) != set(stored):
            instance.new_options, instance.options = wanted, " ".join(map(str, wanted))
            if contract.pk:
                self.replaced.setdefault(self.row_number, {})["options"] = " ".join(map(str, stored))

    def _backdates_options(self, instance: ContractRow) -> bool:
        pk, wanted = instance.contract.pk, instance.new_options or ()
        return reaches_back(choices_in(self._stored.options[pk]), wanted, self._stored.unbilled[pk])

    def _check_name(self, customer: Customer, name: str | None) -> None:
        """Two names under one number are more likely a wrong number than a new name."""
        first_name, first_row = self._spool.first(customer.number, (name or "", self.row_number))
        if name and customer.number and name != first_name:
            raise ValueError(
                gettext("Row %(row)s gives this customer as “%(name)s”.") % {"row": first_row, "name": first_name}
            )
        if name and self.is_new and customer.pk and name != customer.name:
            raise ValueError(gettext("That customer number belongs to “%(name)s”.") % {"name": customer.name})

    def check(self, instance: ContractRow) -> None:
        contract, customer, site, meter = instance.contract, instance.customer, instance.site, instance.meter
        self._check_zeros("contract", contract)
        self._check_zeros("meter", meter)
        self._check_zeros("customer", customer, "name", self._stored.customers)
        self._check_zeros("site", site, "address", self._stored.sites)
        with self.errors_of("contract"):
            contract.clean_fields(exclude=LINKS)
        site.number = site.number or contract.number
        self._check("site", site, self._stored.sites)
        if instance.route:
            site.route = self._routes.get_or_add(instance.route)
        customer.postal_code = customer.postal_code or site.postal_code
        customer.address = customer.address or site.address
        self._check("customer", customer, self._stored.customers)
        if meter.number:
            self._check_meter(instance)
        if contract.delivery == Contract.Delivery.EMAIL and not customer.email:
            self.warn("delivery", gettext("The customer has no email address, so invoices go by post until they do."))
        if instance.billing_group and contract.state != Contract.State.ACTIVE:
            text = gettext("Contract %(contract)s is not activated yet.") % {"contract": contract}
            raise ValidationError({"billing_group": text})
        contract.customer, contract.supply_point = customer, site
        state = contract.state
        # `clean` checks only active contracts for overlaps. Skip that query unless this is new at a stored site.
        contract.state = state if site.pk and not contract.pk else Contract.State.APPLIED
        with self.errors_of("contract"):
            contract.clean()
        contract.state = state
        self._mandates.check(instance)

    def _check_zeros(
        self, part: str, record: Any, distinguished_by: str = "", loaded: dict[str, Any] | None = None
    ) -> None:
        """Refuses a new number that is another but for leading zeros. Only warns if `distinguished_by` differs."""
        if record.pk or not (number := self._zeros[part].add(record.number)):
            return
        model, attribute = type(record), f"{part}__number"
        other = distinguished_by and ((loaded or {}).get(number) or model.objects.filter(number=number).first())
        if not other or search_key(getattr(other, distinguished_by)) == search_key(getattr(record, distinguished_by)):
            raise ValidationError({attribute: str(unknown(model, record.number, number))})
        message = gettext("“%(code)s” is added as new, although only leading zeros tell it from %(other)s.")
        self.warn(COLUMN_OF[attribute], message % {"code": record.number, "other": other})

    def _check(self, part: str, record: Any, by_number: dict[str, Any]) -> None:
        with self.errors_of(part):
            _clean(record)
            if by_number.get(record.number, record) is not record:
                raise ValidationError({"number": record.unique_error_message(type(record), ("number",))})

    def _check_meter(self, instance: ContractRow) -> None:
        meter, opening, start = instance.meter, instance.opening, instance.contract.start_date
        assert opening.value is not None
        replaced = self.replaced.get(self.row_number, {})
        if not meter.pk:
            meter.supply_point, meter.installed_on = instance.site, start
        if came_with_contract := meter.installed_on >= start:
            meter.initial_reading = opening.value
        with self.errors_of("opening"):
            opening.clean_fields(exclude=["meter", "date"])
            meter.check_dial("value", opening.value)
        self._check("meter", meter, self._stored.meters)
        with refusals_of("opening__value"):
            if opening.pk and "initial_reading" in replaced:
                opening.meter = meter
                check_reading(opening)
                self.save_record(opening)
            elif not came_with_contract and (self.is_new or "initial_reading" in replaced):
                record_dial(meter, start, opening.value, Reading.Kind.OPENING, actor=None)
            if {"initial_reading", "meter_digits"} & replaced.keys():
                check_meter(meter)

    def at_stake(self, instance: ContractRow, replaced: set[str]) -> tuple[int, Container[Part]] | None:
        if replaced & {*QUANTITY_FIELDS, *MONTH_FIELDS, "move_in"} or (
            "options" in replaced and self._backdates_options(instance)
        ):
            return instance.site.pk, frozenset(Part)
        # A new contract may follow one that has ended, which then owes less.
        return (instance.site.pk, COMPENSATION) if self.is_new and instance.site.pk else None

    def store(self, instance: ContractRow) -> None:
        self._stored.sites[instance.site.number] = instance.site
        self._stored.customers[instance.customer.number] = instance.customer
        self._stored.meters[instance.meter.number] = instance.meter
        self._waiting[instance.site.number] = self.row_number, instance

    def after_import(self, dataset: Any, result: Any, **kwargs: Any) -> None:
        self._save_waiting()

    def _save_waiting(self) -> None:
        """Saves the pending rows. Meters go before contracts, because the eligibility check reads the stored meters."""
        rows, self._waiting, current = dict(self._waiting.values()), {}, self.row_number
        sites = [row.site for row in rows.values()]
        self._stored.save(sites, self.actor)
        self._stored.save((row.customer for row in rows.values()), self.actor)
        self._stored.save((row.meter for row in rows.values() if row.meter.number), self.actor)
        for site in sites:
            vars(site).pop("_prefetched_objects_cache", None)
        prefetch_related_objects(sites, "meters")
        contracts, years, added, removed = [], [], [], []
        for number, row in rows.items():
            self.row_number = number
            try:
                years += self._complete_terms(row)
                contracts.append(row.contract)
            except ValidationError as error:
                for attribute, texts in error.message_dict.items():
                    self.refuse(number, COLUMN_OF.get(attribute, ""), " ".join(texts))
                continue
            if former := self.replaced.get(number, {}).get("payment_method"):
                keep_payment_method(row.contract, former, self.book, self.actor)
            if row.new_options is not None:
                # As with the rest of a ledger, bringing it in does not make its importer the author.
                pk, editor = row.contract.pk, self.actor if row.contract.pk else None
                new, gone = changed_rows(row.contract, self._stored.options[pk], row.new_options, editor)
                added += new
                removed += gone
        self._stored.save(contracts, self.actor)
        self._stored.save(years, self.actor)
        for option in removed:
            vars(option)["_history_user"] = self.actor
            option.delete()
        self._stored.save(added, self.actor)
        contracts_changed.send([row.contract.pk for number, row in rows.items() if number in self.replaced])
        self.row_number = current

    def _complete_terms(self, row: ContractRow) -> list[ContractYear]:
        """Validates and completes the row's contract terms. Returns its ContractYear in a list, or an empty list."""
        contract, terms = row.contract, self._checked_terms(row)
        years = [terms] if terms else []
        try:
            if terms:
                check_first_month(contract, terms.first_month)
        except Refused as refusal:
            self.warn("first_month", str(refusal))  # only a warning: the office's old system may count years this way
        contract.term_ends = contract.term_ends or year_of(contract, years, Month.of(contract.start_date)).last
        if terms:
            terms.contract = contract
        for unmet in describe_unmet(assess(contract, terms, self.book), unknown_too=False):
            self.warn("", gettext("A condition of the tariff is not met. %(unmet)s") % {"unmet": unmet})
        return years

    def _checked_terms(self, instance: ContractRow) -> ContractYear | None:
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
            _clean(terms)
        try:
            complete_terms(contract, terms, self.book)
        except Refused as refusal:
            raise ValidationError({_attribute_at_fault(refusal): str(refusal)}) from refusal
        return terms if stated or terms.capacity else None
