from payments.models.arrears import Instalment, InstalmentPlan, Promise, Stop, WelfareMark
from payments.models.bank import BankFile, DebitItem, DebitRequest, Transfer
from payments.models.closing import ClosedMonth
from payments.models.collection import CollectionSettings, Reminder
from payments.models.ledger import Allocation, LedgerEntry, OpenItem
from payments.models.refunds import RefundRequest

__all__ = [
    "Allocation",
    "BankFile",
    "ClosedMonth",
    "CollectionSettings",
    "DebitItem",
    "DebitRequest",
    "Instalment",
    "InstalmentPlan",
    "LedgerEntry",
    "OpenItem",
    "Promise",
    "RefundRequest",
    "Reminder",
    "Stop",
    "Transfer",
    "WelfareMark",
]
