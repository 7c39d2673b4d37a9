"""The kinds of file that `load` takes."""

from functools import partial
from typing import NamedTuple, Protocol

from billing.history.importing import HistoryResource
from billing.imports import ItemResource
from contracts.imports.contract_list import ContractResource
from contracts.imports.events import CurtailmentResource, MeterResource
from contracts.imports.load_data import LoadResource
from contracts.imports.readings import ReadingResource
from office.access import Actor
from office.files.content import Content
from office.imports.loading import Report, load
from office.imports.resource import OfficeResource
from payments.bank_statements import load_statement
from payments.cards import load_card_results
from payments.collector_imports import CollectorResource
from payments.debits import load_results
from payments.imports import PaymentResource
from payments.opening_imports import BalanceResource
from payments.stores.reports import load_store_payments
from payments.transfers import load_transfers
from tariffs.imports import AdjustmentResource, FuelPriceResource, PriceIndexResource, SubsidyResource, SupplierResource


class Loader(Protocol):
    def __call__(self, content: Content, *, name: str, actor: Actor, dry_run: bool) -> Report: ...


class Kind(NamedTuple):
    name: str
    load: Loader
    # It reads the file from disk as it goes. Any other is given bytes.
    streams: bool = False
    resource: type[OfficeResource] | None = None


def table(resource: type[OfficeResource]) -> Kind:
    return Kind(resource.kind, partial(load, resource), streams=True, resource=resource)


KINDS: tuple[Kind, ...] = (
    table(SupplierResource),
    table(CollectorResource),
    table(FuelPriceResource),
    table(PriceIndexResource),
    table(AdjustmentResource),
    table(SubsidyResource),
    table(ContractResource),
    table(HistoryResource),
    table(ItemResource),
    table(ReadingResource),
    table(MeterResource),
    table(CurtailmentResource),
    table(LoadResource),
    table(BalanceResource),
    table(PaymentResource),
    Kind("store-payments", load_store_payments, streams=True),
    Kind("debit-results", load_results, streams=True),
    Kind("transfers", load_transfers),
    Kind("statements", load_statement, streams=True),
    Kind("card-results", load_card_results, streams=True),
)
