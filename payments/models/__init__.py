from payments.models.arrears import Instalment, InstalmentPlan, Promise, Stop, WelfareMark
from payments.models.bank import BankFile, DebitItem, DebitRequest, Transfer
from payments.models.closing import ClosedMonth
from payments.models.collection import CollectionSettings, Reminder
from payments.models.collectors import Collector, LeftOut
from payments.models.ledger import Allocation, LedgerEntry, OpenItem
from payments.models.proofs import Receipt, ReceiptCounter
from payments.models.refunds import RefundRequest
from payments.models.stores import Remittance, StorePayment, StoreReport

__all__ = [
    "Allocation",
    "BankFile",
    "ClosedMonth",
    "CollectionSettings",
    "Collector",
    "DebitItem",
    "DebitRequest",
    "Instalment",
    "InstalmentPlan",
    "LedgerEntry",
    "LeftOut",
    "OpenItem",
    "Promise",
    "Receipt",
    "ReceiptCounter",
    "RefundRequest",
    "Reminder",
    "Remittance",
    "Stop",
    "StorePayment",
    "StoreReport",
    "Transfer",
    "WelfareMark",
]
