from billing.models.charges import Charge, Correction
from billing.models.deliveries import Delivery, PrintBatch
from billing.models.invoices import Invoice, InvoiceCounter, InvoiceFile, Surcharge
from billing.models.risks import Risk
from billing.models.runs import Chunk, Run

__all__ = [
    "Charge",
    "Chunk",
    "Correction",
    "Delivery",
    "Invoice",
    "InvoiceCounter",
    "InvoiceFile",
    "PrintBatch",
    "Risk",
    "Run",
    "Surcharge",
]
