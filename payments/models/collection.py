from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _
from simple_history.models import HistoricalRecords

from billing.models import Invoice
from billing.models.charges import Decided
from payments.formats.yayoi import name_fault
from payments.models.ledger import OnAccount

DAYS = [MinValueValidator(1), MaxValueValidator(365)]


class CollectionSettings(models.Model):
    reminder_days = models.PositiveSmallIntegerField(
        _("draft a reminder after (days overdue)"),
        default=10,
        validators=DAYS,
        help_text=_("Counted from the due date, or from the end of any grace days."),
    )
    days_to_pay = models.PositiveSmallIntegerField(_("days that a reminder gives"), default=10, validators=DAYS)
    stop_days = models.PositiveSmallIntegerField(
        _("draft a supply-stop notice after (days overdue)"),
        default=30,
        validators=DAYS,
        help_text=_("Only once a reminder's own date has passed."),
    )
    stop_warning_days = models.PositiveSmallIntegerField(
        _("days that a supply-stop notice gives"), default=15, validators=DAYS
    )
    second_warning_days = models.PositiveSmallIntegerField(
        _("days that the second notice gives"),
        default=5,
        validators=DAYS,
        help_text=_("It is drafted this long before the first notice's date, and names the same date."),
    )
    earliest_stop_days = models.PositiveSmallIntegerField(
        _("no stop before (days after the reading)"), default=50, validators=DAYS
    )
    promise_days = models.PositiveSmallIntegerField(_("longest promise to pay (days)"), default=60, validators=DAYS)
    barcode_limit = models.PositiveIntegerField(
        _("no barcode above (yen)"), default=300_000, validators=[MaxValueValidator(999_999)]
    )
    store_notice_days = models.PositiveSmallIntegerField(
        _("list an unconfirmed store payment after (days)"), default=20, validators=DAYS
    )
    store_fee = models.PositiveSmallIntegerField(
        _("store agent's fee for each payment (yen)"),
        null=True,
        blank=True,
        help_text=_("With tax. A remittance with other fees needs a reason."),
    )
    agent_fees = models.CharField(_("account for the store agent's fees"), max_length=24, default="支払手数料")
    debit_lead_days = models.PositiveSmallIntegerField(
        _("days from issue to the earliest debit"),
        default=5,
        validators=DAYS,
        help_text=_("An invoice names the first debit day that leaves this long to send the request."),
    )
    debit_failures = models.PositiveSmallIntegerField(
        _("move to slips after (failed debits in a row)"),
        default=3,
        validators=[MaxValueValidator(99)],
        help_text=_("With 0, nobody is moved."),
    )
    line_breaks = models.BooleanField(_("bank files have line breaks"), default=True)
    bank_fee_limit = models.PositiveSmallIntegerField(
        _("book a shortfall as the bank's fee up to (yen)"),
        default=0,
        validators=[MaxValueValidator(2000)],
        help_text=_("A clerk may book so much for each transfer, with no second person. 0 turns it off."),
    )

    receivable = models.CharField(_("account for receivables"), max_length=24, default="売掛金")
    gas_sales = models.CharField(_("account for gas sales"), max_length=24, default="売上高")
    other_income = models.CharField(_("account for compensation and one-off charges"), max_length=24, default="雑収入")
    items = models.CharField(_("account for items"), max_length=24, default="付帯事業収益")
    late_interest = models.CharField(_("account for late interest"), max_length=24, default="受取利息")
    bank = models.CharField(_("account for debits and transfers"), max_length=24, default="普通預金")
    bank_fees = models.CharField(_("account for banks' fees"), max_length=24, default="支払手数料")
    agents = models.CharField(_("account for cards and slips"), max_length=24, default="未収入金")
    cash = models.CharField(_("account for cash"), max_length=24, default="現金")
    bad_debts = models.CharField(_("account for write-offs"), max_length=24, default="貸倒損失")
    history = HistoricalRecords()

    ACCOUNT_NAMES = (
        "receivable",
        "gas_sales",
        "other_income",
        "items",
        "late_interest",
        "bank",
        "bank_fees",
        "agents",
        "cash",
        "bad_debts",
    )

    class Meta:
        verbose_name = verbose_name_plural = _("collection settings")
        default_permissions = ("view", "change")
        constraints = [models.CheckConstraint(condition=Q(id=1), name="one_collection_settings_row")]

    def __str__(self) -> str:
        return str(self._meta.verbose_name)

    def clean(self) -> None:
        names = (*self.ACCOUNT_NAMES, "agent_fees")
        if faults := {name: cause for name in names if (cause := name_fault(getattr(self, name)))}:
            raise ValidationError(faults)

    @classmethod
    def load(cls) -> "CollectionSettings":
        return cls.objects.first() or cls(id=1)


class Reminder(OnAccount, Decided):
    """A letter about overdue invoices. It stops nothing: a `Stop` is ordered by a person."""

    class Kind(models.TextChoices):
        REMINDER = "reminder", _("Reminder")
        STOP = "stop", _("Supply-stop notice")
        SECOND_STOP = "stop_2", _("Second supply-stop notice")

    class State(models.TextChoices):
        DRAFT = "draft", _("Draft")
        RELEASED = "released", _("Released")
        DROPPED = "dropped", _("Dropped")

    kind = models.CharField(_("kind"), max_length=10, choices=Kind)
    state = models.CharField(_("state"), max_length=10, choices=State, default=State.DRAFT, db_index=True)
    invoices = models.ManyToManyField(Invoice, related_name="reminders")
    total = models.BigIntegerField(_("overdue"))
    pay_by = models.DateField(_("pay by"), null=True)
    file = models.CharField(max_length=120, blank=True)
    sha256 = models.CharField(max_length=64, blank=True)

    class Meta:
        verbose_name = _("reminder")
        verbose_name_plural = _("reminders")
        default_permissions = ("view", "change")
        ordering = ["-id"]
        constraints = [
            models.UniqueConstraint(
                fields=["customer", "supplier"], condition=Q(state="draft"), name="one_draft_reminder"
            )
        ]

    def __str__(self) -> str:
        return f"{self.get_kind_display()} {self.customer}"
