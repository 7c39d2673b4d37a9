from billing.models.charges import Charge, Correction
from billing.models.deliveries import Delivery, PrintBatch
from billing.models.invoices import Invoice, InvoiceCharge, InvoiceCounter, InvoiceFile, Surcharge
from billing.models.items import Item
from billing.models.messages import InvoiceMessage
from billing.models.notices import ContractNotice, NoticeText
from billing.models.openings import OpeningBalance
from billing.models.reissues import Reissue, ReissueFile, ReissueRun
from billing.models.risks import Risk
from billing.models.runs import Chunk, Run
from billing.models.settings import BillingSettings
from billing.models.unbilled import GasSettlement, UnbilledGas

__all__ = [
    "BillingSettings",
    "Charge",
    "Chunk",
    "ContractNotice",
    "Correction",
    "Delivery",
    "GasSettlement",
    "Invoice",
    "InvoiceCharge",
    "InvoiceCounter",
    "InvoiceFile",
    "InvoiceMessage",
    "Item",
    "NoticeText",
    "OpeningBalance",
    "PrintBatch",
    "Reissue",
    "ReissueFile",
    "ReissueRun",
    "Risk",
    "Run",
    "Surcharge",
    "UnbilledGas",
]
