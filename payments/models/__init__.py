from payments.models.bank import BankFile, DebitItem, DebitRequest, Transfer
from payments.models.closing import ClosedMonth
from payments.models.collection import CollectionSettings, Reminder
from payments.models.ledger import Allocation, LedgerEntry, OpenItem

__all__ = [
    "Allocation",
    "BankFile",
    "ClosedMonth",
    "CollectionSettings",
    "DebitItem",
    "DebitRequest",
    "LedgerEntry",
    "OpenItem",
    "Reminder",
    "Transfer",
]
