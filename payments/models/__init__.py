from payments.models.arrears import Instalment, InstalmentPlan, Promise, Stop, WelfareMark
from payments.models.bank import BankFile, DebitFilePart, DebitItem, DebitRequest, Transfer
from payments.models.cards import CardItem, CardList
from payments.models.closing import ClosedMonth
from payments.models.collection import CollectionSettings, Reminder
from payments.models.collectors import Collector, LeftOut, ReplacedSlip
from payments.models.ledger import Allocation, LedgerEntry, OpenItem
from payments.models.proofs import Receipt, ReceiptCounter
from payments.models.refunds import RefundRequest
from payments.models.stores import Remittance, StorePayment, StoreReport
from payments.models.transfers import PayerName, StatementLayout

__all__ = [
    "Allocation",
    "BankFile",
    "CardItem",
    "CardList",
    "ClosedMonth",
    "CollectionSettings",
    "Collector",
    "DebitFilePart",
    "DebitItem",
    "DebitRequest",
    "Instalment",
    "InstalmentPlan",
    "LedgerEntry",
    "LeftOut",
    "OpenItem",
    "PayerName",
    "Promise",
    "Receipt",
    "ReceiptCounter",
    "RefundRequest",
    "Reminder",
    "Remittance",
    "ReplacedSlip",
    "StatementLayout",
    "Stop",
    "StorePayment",
    "StoreReport",
    "Transfer",
    "WelfareMark",
]
