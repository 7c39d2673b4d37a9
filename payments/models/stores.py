from datetime import date, timedelta

from django.conf import settings
from django.db import models
from django.db.models import Exists, OuterRef, Q
from django.utils.translation import gettext_lazy as _

from billing.models import Invoice
from contracts.models import Customer
from office.local_dates import local
from payments.formats.stores import Kind
from payments.models.bank import BankFile, Transfer
from payments.models.collection import CollectionSettings, Reminder
from payments.models.ledger import LedgerEntry
from tariffs.models import Supplier


def has_store_agent() -> bool:
    return Supplier.objects.exclude(slip_issuer="").exists() or StorePayment.objects.exists()


class StorePaymentQuerySet(models.QuerySet["StorePayment"]):
    def on_their_way(self) -> "StorePaymentQuerySet":
        return self.filter(state=StorePayment.State.NOTIFIED, checked=False)

    def to_check(self, today: date) -> "StorePaymentQuerySet":
        """Those whose reports contradict each other, and notices that have waited too long for their confirmation."""
        before = today - timedelta(CollectionSettings.load().store_notice_days)
        stale = Q(state=StorePayment.State.NOTIFIED, paid_on__lt=before)
        return self.filter(stale | Q(state=StorePayment.State.DISPUTED), checked=False)


class StorePayment(models.Model):
    """A slip paid at a shop or a post office. Its state and amount follow from its reports, whatever their order."""

    class State(models.TextChoices):
        NOTIFIED = "notified", _("Paid at a shop, not yet confirmed")
        CANCELLED = "cancelled", _("Cancelled by the agent")
        CONFIRMED = "confirmed", _("Confirmed by the agent")
        DISPUTED = "disputed", _("Confirmed, but contradicted")
        TEST = "test", _("Test slip")

    barcode = models.CharField(_("barcode"), max_length=44)
    paid_on = models.DateField(_("paid on"))
    paid_at = models.TimeField(_("time of day"))
    shop = models.CharField(_("shop"), max_length=20, blank=True)
    chain = models.CharField(_("chain"), max_length=40, blank=True)
    state = models.CharField(_("state"), max_length=10, choices=State, db_index=True)
    amount = models.BigIntegerField(_("amount"))
    # Staff have looked into its present state, which takes it off their list and ends its hold on reminders.
    checked = models.BooleanField(default=False)
    supplier = models.ForeignKey(Supplier, models.PROTECT, related_name="+", db_index=False, verbose_name=_("supplier"))
    # These three are empty for an unknown barcode.
    customer = models.ForeignKey(Customer, models.PROTECT, null=True, related_name="+", verbose_name=_("customer"))
    invoices = models.ManyToManyField(Invoice, related_name="store_payments")
    reminder = models.ForeignKey(Reminder, models.PROTECT, null=True, related_name="+")
    # Its money is in the ledger, or went to the queue.
    entry = models.OneToOneField(LedgerEntry, models.PROTECT, null=True, related_name="store_payment")
    transfer = models.OneToOneField(Transfer, models.PROTECT, null=True, related_name="store_payment")

    objects = StorePaymentQuerySet.as_manager()

    class Meta:
        verbose_name = _("store payment")
        verbose_name_plural = _("store payments")
        default_permissions = ("view", "change")
        constraints = [
            models.UniqueConstraint(fields=["barcode", "paid_on", "paid_at", "shop"], name="one_store_payment")
        ]
        indexes = [models.Index(fields=["paid_on"], name="store_payments_by_day")]

    def __str__(self) -> str:
        return f"{local(self.paid_on)} {self.place} {self.amount:,}"

    @classmethod
    def notified_for(cls, invoice: str) -> Exists:
        """Whether a shop has taken the money for the invoice at this path of the outer query."""
        return Exists(cls.objects.on_their_way().filter(invoices=OuterRef(invoice)))

    @property
    def place(self) -> str:
        return f"{self.chain} {self.shop}".strip()

    @property
    def money(self) -> int:
        """What the agent has confirmed."""
        return self.amount if self.state in (self.State.CONFIRMED, self.State.DISPUTED) else 0

    def queue(self, doubt: str) -> None:
        """Hands its money to the queue of transfers, for staff to say whose it is."""
        details = {"paid_on": self.paid_on, "amount": self.amount, "barcode": self.barcode, "doubt": doubt}
        file_id = self.reports.latest("id").file_id
        self.entry, self.transfer = None, Transfer.objects.create(supplier=self.supplier, file_id=file_id, **details)
        self.save(update_fields=["entry", "transfer"])


class StoreReport(models.Model):
    """One record of an agent's file."""

    payment = models.ForeignKey(StorePayment, models.PROTECT, related_name="reports")
    file = models.ForeignKey(BankFile, models.PROTECT, related_name="+", db_index=False)
    kind = models.CharField(max_length=2, choices=Kind)
    amount = models.BigIntegerField()
    made_on = models.DateField(null=True)
    remit_on = models.DateField(null=True)
    # What it adds to that day's remittance. A correction adds only its difference.
    collected = models.BigIntegerField(default=0)
    # Its day had nothing left to reconcile, and nothing of that day has changed since.
    reconciled = models.BooleanField(default=False)

    class Meta:
        default_permissions = ()
        indexes = [
            models.Index(fields=["kind", "remit_on"], name="store_reports_by_day"),
            models.Index(fields=["kind"], condition=Q(reconciled=False), name="store_reports_to_reconcile"),
        ]

    def __str__(self) -> str:
        return self.get_kind_display()


class Remittance(models.Model):
    """What an agent paid over for one day of remittance. One that was wrong is undone by its mirror image."""

    supplier = models.ForeignKey(Supplier, models.PROTECT, related_name="+", db_index=False, verbose_name=_("supplier"))
    date = models.DateField(_("day of remittance"))
    booked_on = models.DateField(_("booked on"))
    count = models.IntegerField(_("Count"))
    collected = models.BigIntegerField(_("collected by the agent"))
    received = models.BigIntegerField(_("amount received"))
    expected_fees = models.BigIntegerField(_("expected fees"), null=True)
    # As a decimal's text, such as "0.1".
    tax_rate = models.CharField(max_length=10)
    fees_tax = models.BigIntegerField()
    transfer = models.OneToOneField(Transfer, models.PROTECT, null=True, related_name="remittance")
    reverses = models.OneToOneField("self", models.PROTECT, null=True, related_name="reversal")
    note = models.CharField(_("reason"), max_length=500, blank=True)
    confirmed_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+", verbose_name=_("confirmed by")
    )

    class Meta:
        verbose_name = _("remittance")
        verbose_name_plural = _("remittances")
        default_permissions = ("view", "add")

    def __str__(self) -> str:
        return f"{self.supplier} {local(self.date)}"

    @property
    def fees(self) -> int:
        return self.collected - self.received

    @property
    def stands(self) -> bool:
        return not (self.reverses_id or Remittance.objects.filter(reverses=self).exists())
