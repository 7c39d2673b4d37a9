from payments.models.bank import BankFile, DebitItem, DebitRequest, Transfer
from payments.models.cards import CardItem, CardList
from payments.models.closing import ClosedMonth
from payments.models.collection import CollectionSettings, Reminder
from payments.models.ledger import Allocation, LedgerEntry, OpenItem
from payments.models.transfers import PayerName, StatementLayout

__all__ = [
    "Allocation",
    "BankFile",
    "CardItem",
    "CardList",
    "ClosedMonth",
    "CollectionSettings",
    "DebitItem",
    "DebitRequest",
    "LedgerEntry",
    "OpenItem",
    "PayerName",
    "Reminder",
    "StatementLayout",
    "Transfer",
]
