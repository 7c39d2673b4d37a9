from payments.models.bank import BankFile, DebitItem, DebitRequest, Transfer
from payments.models.closing import ClosedMonth
from payments.models.collection import CollectionSettings, Reminder
from payments.models.collectors import Collector, LeftOut
from payments.models.ledger import Allocation, LedgerEntry, OpenItem

__all__ = [
    "Allocation",
    "BankFile",
    "ClosedMonth",
    "CollectionSettings",
    "Collector",
    "DebitItem",
    "DebitRequest",
    "LedgerEntry",
    "LeftOut",
    "OpenItem",
    "Reminder",
    "Transfer",
]
