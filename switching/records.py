"""What going live removes, and what it keeps. Every model is in one of the lists, and a test sees to that."""

from collections.abc import Callable
from typing import Any, NamedTuple

from django.apps import apps
from django.db.models import Exists, Model, OuterRef, Q, QuerySet

from billing.models import Charge, Correction
from billing.models.unbilled import Cause
from contracts.concessions.arguments import decode
from contracts.models import Concession
from office.errors import Refused
from tariffs.models import Supplier

Suppliers = list[Supplier]
OF_CONTRACT = "contract__tariff__supplier"


class Removed(NamedTuple):
    label: str
    # The path to its supplier, or a function that gives the condition.
    whose: str | Callable[[Suppliers], Q]
    # Those of its rows that prove real business, if they are there before a trial.
    real: Q | None = None

    @property
    def model(self) -> type[Model]:
        return apps.get_model(self.label)

    def rows(self, suppliers: Suppliers) -> QuerySet[Any]:
        condition = self.whose(suppliers) if callable(self.whose) else Q(**{f"{self.whose}__in": suppliers})
        return self.model._base_manager.filter(condition).order_by()


def _only_theirs(*links: tuple[str, str, str]) -> Callable[[Suppliers], Q]:
    """For what suppliers may share. A link is a model, its path to the shared record, and its path to a supplier."""

    def condition(suppliers: Suppliers) -> Q:
        theirs, others = Q(), Q()
        for label, shared, whose in links:
            linked, mine = apps.get_model(label).objects.filter(**{shared: OuterRef("pk")}), {f"{whose}__in": suppliers}
            theirs, others = theirs | Q(Exists(linked.filter(**mine))), others | Q(Exists(linked.exclude(**mine)))
        return theirs & ~others

    return condition


def _runs(suppliers: Suppliers, path: str = "") -> Q:
    """A run is for the whole office, so it stays wherever another supplier has charges."""
    others = Charge.objects.exclude(**{f"{OF_CONTRACT}__in": suppliers})
    return Q(**{f"{path}pk__in": []}) if others.exists() else Q()


def _settlements(suppliers: Suppliers) -> Q:
    """Gas that was billed in the trial, or left unbilled by its charges. It is listed again if it is still due."""
    arose_from_charges = Q(cause__in=(Cause.REJECTED, Cause.INVOICE), **{f"{OF_CONTRACT}__in": suppliers})
    return Q(**{f"charge__{OF_CONTRACT}__in": suppliers}) | arose_from_charges


def _concessions(suppliers: Suppliers) -> Q:
    """Those about something that is gone by now. The others changed master data, and that change stays."""
    since, gone = min(each.trial_since for each in suppliers if each.trial_since), []
    theirs = Concession.objects.filter(created_at__gte=since, customer__contracts__tariff__supplier__in=suppliers)
    real = Charge.objects.exclude(**{f"{OF_CONTRACT}__in": suppliers}).filter(contract__customer=OuterRef("customer"))
    for concession in theirs.filter(Q(state=Concession.State.WAITING) | ~Exists(real)).distinct():
        try:
            decode(list(concession.arguments.values()))
        except Refused:
            gone.append(concession.pk)
    return Q(pk__in=gone)


_CORRECTED = (
    (Charge._meta.label, "correction", OF_CONTRACT),
    (Correction.cancels.through._meta.label, "correction", f"charge__{OF_CONTRACT}"),
)
_IN_FILES = (("payments.Transfer", "file", "supplier"), ("payments.StoreReport", "file", "payment__supplier"))
ALL = Q()
NOT_BROUGHT_OVER = {"billing.Invoice": Q(opening=None), "payments.LedgerEntry": ~Q(kind="opening")}

# In the order of deletion: each comes before the records through which its supplier is found.
REMOVED = (
    Removed("payments.BankFile", _only_theirs(*_IN_FILES)),
    Removed("payments.Remittance", "supplier", ALL),
    Removed("payments.StoreReport", "payment__supplier"),
    Removed("payments.StorePayment_invoices", "storepayment__supplier"),
    Removed("payments.StorePayment", "supplier", ALL),
    Removed("payments.Transfer", "supplier", ALL),
    Removed("payments.DebitFilePart", "request__supplier"),
    Removed("payments.DebitItem", "request__supplier"),
    Removed("payments.DebitRequest", "supplier", ALL),
    Removed("payments.LeftOut", OF_CONTRACT),
    Removed("payments.ReplacedSlip", "invoice__supplier"),
    Removed("payments.CardItem", "card_list__supplier"),
    Removed("payments.CardList", "supplier", ALL),
    Removed("payments.Stop_invoices", "stop__supplier"),
    Removed("payments.Stop", "supplier", ALL),
    Removed("payments.Reminder_invoices", "reminder__supplier"),
    Removed("payments.Reminder", "supplier", ~Q(file="")),
    Removed("payments.Instalment", "plan__supplier"),
    Removed("payments.InstalmentPlan_invoices", "instalmentplan__supplier"),
    Removed("payments.InstalmentPlan", "supplier", ALL),
    Removed("payments.RefundRequest", "supplier", ALL),
    Removed("payments.Receipt", "supplier", ALL),
    Removed("payments.ReceiptCounter", "supplier"),
    Removed("payments.ClosedMonth", "supplier", ALL),
    Removed("payments.Allocation", "debt__supplier"),
    Removed("payments.OpenItem", "supplier"),
    Removed("payments.LedgerEntry", "supplier", NOT_BROUGHT_OVER["payments.LedgerEntry"]),
    Removed("billing.Delivery", "invoice__supplier"),
    Removed("billing.ContractNotice", OF_CONTRACT, ~Q(state__in=("due", "dropped"))),
    Removed("billing.PrintBatch", "supplier"),
    Removed("billing.ReissueRun", lambda suppliers: Q(supplier__in=suppliers) | Q(invoice__supplier__in=suppliers)),
    Removed("billing.ReissueFile", "reissue__invoice__supplier"),
    Removed("billing.Reissue", "invoice__supplier"),
    Removed("billing.Surcharge", "invoice__supplier"),
    Removed("billing.InvoiceFile", "invoice__supplier"),
    Removed("billing.InvoiceCharge", "invoice__supplier"),
    Removed("billing.Invoice", "supplier", NOT_BROUGHT_OVER["billing.Invoice"]),
    Removed("billing.InvoiceCounter", "supplier"),
    Removed("billing.GasSettlement", _settlements),
    Removed("billing.UnbilledGas", OF_CONTRACT),
    Removed("billing.Risk", OF_CONTRACT),
    Removed("billing.Correction", _only_theirs(*_CORRECTED)),
    Removed("billing.Correction_cancels", f"charge__{OF_CONTRACT}"),
    Removed("billing.Charge", OF_CONTRACT, Q(state__in=("approved", "cancelled"))),
    Removed("billing.Chunk", lambda suppliers: _runs(suppliers, "run__")),
    Removed("billing.Run", _runs),
    Removed("contracts.Concession", _concessions),
    Removed("config.DeskSnapshot", lambda suppliers: ALL),
)

# The history of changes is kept too.
KEPT_APPS = ("admin", "auth", "axes", "contenttypes", "otp_totp", "sessions", "signin")
KEPT = {
    "api": "Token StoredAnswer",
    # Opening balances are posted anew, unless the office says that they are out of date.
    "billing": "Item InvoiceMessage NoticeText Outbox OpeningBalance",
    "config": "Heartbeat",
    "contracts": "Route Customer SupplyPoint ReadingDate Contract ContractYear ContractOption BillingGroup "
    "Meter Reading LoadValue Suspension Curtailment AgreedFigure Inspection Note NumberCounter OldBill",
    # A visit for a stop would hold that stop, but a trial orders none.
    "fieldwork": "Visit PhoneEntry",
    "office": "OfficeSettings AuditEntry Upload ImportMapping BackupState",
    # A promise and a welfare mark were made to a real customer, and only ever hold a stop.
    "payments": "CollectionSettings Collector StatementLayout PayerName Promise WelfareMark",
    # They are the proof of the trial.
    "switching": "Comparison ComparedBill Finding Difference",
    "tariffs": "Supplier Tariff TariffVersion TaxRate FuelPrice PriceIndex Adjustment FuelConstants Subsidy Holiday",
}


def real_records(supplier: Supplier) -> list[str]:
    """The names of the kinds of record that keep it from starting a trial."""
    found = (each for each in REMOVED if each.real is not None and each.rows([supplier]).filter(each.real).exists())
    return [str(each.model._meta.verbose_name_plural) for each in found]
