from contracts.models.concessions import Concession
from contracts.models.contracts import Contract, ContractYear
from contracts.models.customers import Customer, ReadingDate, SupplyPoint
from contracts.models.events import AgreedFigure, Curtailment, Inspection, Suspension
from contracts.models.groups import BillingGroup
from contracts.models.meters import LoadValue, Meter, Reading
from contracts.models.notes import Note
from contracts.models.numbers import NumberCounter
from contracts.models.old_bills import OldBill
from contracts.models.options import ContractOption
from contracts.models.routes import Route

__all__ = [
    "AgreedFigure",
    "BillingGroup",
    "Concession",
    "Contract",
    "ContractOption",
    "ContractYear",
    "Curtailment",
    "Customer",
    "Inspection",
    "LoadValue",
    "Meter",
    "Note",
    "NumberCounter",
    "OldBill",
    "Reading",
    "ReadingDate",
    "Route",
    "SupplyPoint",
    "Suspension",
]
