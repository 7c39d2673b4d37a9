import re
import unicodedata
from datetime import date
from typing import Any

from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator, RegexValidator
from django.db import models
from django.db.models import F, Q
from django.utils.translation import gettext_lazy as _
from simple_history.models import HistoricalRecords

from contracts.models.customers import Customer, SupplyPoint
from office.card_numbers import CardRefField
from office.db.bulk import FastLoadModel
from office.db.guards import Guard
from office.fields import BankAccount, CodeField
from office.local_dates import local_span
from office.models import HandEntered
from tariffs.engine.periods import DAY, Month
from tariffs.engine.quantities import Quantities
from tariffs.fields import MonthField
from tariffs.models import Tariff, TariffVersion

MONTH_FIELDS = tuple(f"m{month:02d}" for month in range(1, 13))
QUANTITY_FIELDS = ("max_hourly", "capacity", "daytime", "take_or_pay")
# Letters that a bank's file has no way to spell, such as kanji.
NOT_KANA = re.compile(r"[^ -~ぁ-ゖァ-ー「」‐-―−¥]")
# It also puts them above any row id, which release 0.1 sent as the number.
MADE_MANDATE_PREFIX = "7070"


class ContractQuerySet(models.QuerySet["Contract"]):
    def with_card_ref(self) -> "ContractQuerySet":
        # Worded as the index is, so that SQLite uses it.
        return self.filter(card_ref__gt="")

    def running(self, first: date, last: date | None) -> "ContractQuerySet":
        """Those that supply gas on any day from `first` to `last`, or from `first` on."""
        not_over = Q(end_date__isnull=True) | Q(end_date__gte=first)
        return self.filter(not_over, state=Contract.State.ACTIVE, start_date__lte=last or date.max)


class Contract(HandEntered, BankAccount, FastLoadModel):
    class State(models.TextChoices):
        APPLIED = "applied", _("Application")
        ACTIVE = "active", _("Activated")

    class PaymentMethod(models.TextChoices):
        DEBIT = "debit", _("Direct debit")
        TRANSFER = "transfer", _("Bank transfer")
        SLIP = "slip", _("Payment slip")
        CARD = "card", _("Credit card")

    class MandateState(models.TextChoices):
        APPLIED = "applied", _("Applied for")
        ACTIVE = "active", _("Mandate active")
        ENDED = "ended", _("Mandate ended")

    class Delivery(models.TextChoices):
        POST = "post", _("Post")
        EMAIL = "email", _("Email")

    class Use(models.TextChoices):
        HOUSEHOLD = "household", _("Household use")
        COMMERCIAL = "commercial", _("Commercial use")
        INDUSTRIAL = "industrial", _("Industrial use")
        OTHER = "other", _("Other use")

    class EndCause(models.TextChoices):
        CUSTOMER = "customer", _("The customer's wish")
        UNAVOIDABLE = "unavoidable", _("The customer's wish, for a cause accepted as unavoidable")
        BREACH = "breach", _("The customer's breach, or loss of eligibility")
        SUPPLIER = "supplier", _("The supplier's breach or own doing")
        EXPIRY = "expiry", _("The term ran out")

    number = CodeField(_("contract number"), max_length=30, unique=True)
    customer = models.ForeignKey(Customer, models.PROTECT, related_name="contracts", verbose_name=_("customer"))
    supply_point = models.ForeignKey(
        SupplyPoint, models.PROTECT, related_name="contracts", verbose_name=_("supply point")
    )
    tariff = models.ForeignKey(Tariff, models.PROTECT, related_name="contracts", verbose_name=_("tariff"))
    district = CodeField(_("district"), max_length=20, blank=True)
    use = models.CharField(_("use"), max_length=10, choices=Use, blank=True, default="")
    state = models.CharField(_("state"), max_length=10, choices=State, default=State.APPLIED, editable=False)

    applied_on = models.DateField(_("applied on"), null=True, blank=True)
    accepted_on = models.DateField(_("accepted on"), null=True, blank=True)
    start_date = models.DateField(_("start date"))
    move_in = models.BooleanField(_("gas use starts on that day (move-in)"), default=False)
    renews = models.BooleanField(
        _("renews each year"),
        default=True,
        help_text=_("Untick it if either party objects; it then ends with its term."),
    )
    term_ends = MonthField(_("last usage month of the term"), null=True, editable=False, db_index=True)
    end_date = models.DateField(_("end date"), null=True, editable=False)
    end_cause = models.CharField(_("cause of the ending"), max_length=12, choices=EndCause, blank=True, editable=False)
    temporary_disuse = models.BooleanField(
        _("ended only for rebuilding or new equipment"), default=False, editable=False
    )

    equipment = models.BooleanField(_("has the equipment that the tariff requires"), null=True, blank=True)
    consents_to_curtailment = models.BooleanField(_("consents to curtailment"), null=True, blank=True)
    rated_input_kw = models.DecimalField(
        _("rated input (kW)"), max_digits=10, decimal_places=2, null=True, blank=True, validators=[MinValueValidator(0)]
    )
    rated_output_kw = models.DecimalField(
        _("rated output (kW)"),
        max_digits=10,
        decimal_places=2,
        null=True,
        blank=True,
        validators=[MinValueValidator(0)],
    )

    payment_method = models.CharField(
        _("payment method"), max_length=10, choices=PaymentMethod, default=PaymentMethod.TRANSFER
    )
    account_name = models.CharField(_("account holder (kana)"), max_length=60, blank=True)
    mandate_no = CodeField(
        _("mandate number"),
        max_length=20,
        blank=True,
        default="",
        validators=[RegexValidator(r"\A[0-9]+\Z", _("Enter digits only."))],
        help_text=_("The 顧客番号 that the bank or the agent already knows. If blank, Kenshin makes one."),
    )
    mandate_state = models.CharField(
        _("mandate"), max_length=7, choices=MandateState, default=MandateState.ACTIVE, editable=False
    )
    card_ref = CardRefField(
        _("card reference"),
        max_length=60,
        blank=True,
        help_text=_("The card processor's own number for the customer. Never the card number."),
    )
    delivery = models.CharField(_("invoices go by"), max_length=5, choices=Delivery, default=Delivery.POST)
    billing_group = models.ForeignKey(
        "BillingGroup",
        models.PROTECT,
        null=True,
        editable=False,
        related_name="contracts",
        verbose_name=_("billing group"),
    )
    # The last day of its last gas row of history. It is kept here so that a run need not look for history.
    history_until = models.DateField(_("billed by the old system until"), null=True, editable=False)
    history = HistoricalRecords(excluded_fields=["history_until"])

    objects = ContractQuerySet.as_manager()

    guards = (
        Guard(
            "no_overlap",
            ("INSERT", "UPDATE"),
            "Contracts at one supply point cannot overlap",
            when="""NEW.state = 'active' AND EXISTS (
                SELECT 1 FROM contracts_contract other
                WHERE other.supply_point_id = NEW.supply_point_id AND other.id <> NEW.id AND other.state = 'active'
                AND (other.end_date IS NULL OR other.end_date >= NEW.start_date)
                AND (NEW.end_date IS NULL OR NEW.end_date >= other.start_date))""",
            lock="1 FROM contracts_supplypoint WHERE id = NEW.supply_point_id FOR NO KEY UPDATE",
        ),
    )

    class Meta:
        verbose_name = _("contract")
        verbose_name_plural = _("contracts")
        ordering = ["number"]
        permissions = [
            ("override_eligibility", "Can activate a contract that fails a condition"),
            ("view_bank_account", "Can see customers' bank accounts in full"),
        ]
        indexes = [
            models.Index(fields=["card_ref"], condition=Q(card_ref__gt=""), name="contracts_with_a_card"),
            models.Index(fields=["mandate_no"], condition=~Q(mandate_no=""), name="given_mandate_numbers"),
        ]
        constraints = [
            models.CheckConstraint(
                condition=Q(end_date__isnull=True, end_cause="") | Q(end_date__gte=F("start_date")) & ~Q(end_cause=""),
                name="an_ending_has_a_date_and_a_cause",
            )
        ]

    def __str__(self) -> str:
        return self.number

    def clean(self) -> None:
        if self.payment_method == self.PaymentMethod.DEBIT:
            blank = [name for name in self.DEBIT_FIELDS if not getattr(self, name)]
            if blank:
                raise ValidationError(dict.fromkeys(blank, _("Direct debit needs this.")))
        if found := NOT_KANA.search(unicodedata.normalize("NFKC", self.account_name)):
            message = _("Write it in kana, as the bank has it. “%(letter)s” is not kana.")
            raise ValidationError({"account_name": message % {"letter": found[0]}})
        self._clean_mandate_no()
        if self.start_date and self.end_date and self.end_date < self.start_date:
            raise ValidationError({"start_date": _("The contract would end before it starts.")})
        if self.state == self.State.ACTIVE and self.start_date and (other := self.overlapping()):
            message = _("Contract %(other)s runs at the same supply point then. End it first.")
            raise ValidationError({"start_date": message % {"other": other}})

    def _clean_mandate_no(self) -> None:
        self.mandate_no = self.mandate_no and self.mandate_no.zfill(20)
        is_own = self.customer_id and self.mandate_no.endswith(f"{self.customer_id:08d}")
        if self.mandate_no.startswith(MADE_MANDATE_PREFIX) and not is_own:
            message = _("Numbers of 20 digits that start with %(prefix)s are kept for those that Kenshin makes.")
            raise ValidationError({"mandate_no": message % {"prefix": MADE_MANDATE_PREFIX}})

    @property
    def mandate_number(self) -> str:
        """顧客番号. A made one names the site and the customer, so it outlives a change of tariff."""
        return self.mandate_no or f"{MADE_MANDATE_PREFIX}{self.supply_point_id:08d}{self.customer_id:08d}"

    @property
    def pays_by(self) -> str:
        """How an invoice issued now is to be paid. Prices and fees go by `payment_method`."""
        if self.payment_method == "debit" and self.mandate_state != "active":
            return self.PaymentMethod.SLIP
        return self.payment_method

    def overlapping(self) -> "Contract | None":
        neighbours = Contract.objects.filter(supply_point_id=self.supply_point_id).exclude(pk=self.pk)
        return neighbours.running(self.start_date, self.end_date).first()

    @property
    def billed_from(self) -> date:
        """The first day that Kenshin bills."""
        return max(self.start_date, self.history_until + DAY) if self.history_until else self.start_date

    @property
    def default_first_month(self) -> Month:
        """The usage month after that of the day before the start. A business year skips a move-in's short period."""
        if self.move_in and self.start_date.day == 1 and self.has_business_year():
            return Month.of(self.start_date) + 1
        return Month.of(self.start_date - DAY) + 1

    def has_business_year(self) -> bool:
        """Whether its tariff counts compensation by the contract year."""
        published = TariffVersion.objects.filter(tariff=self.tariff_id, state=TariffVersion.State.PUBLISHED)
        return any(
            rules.shortfalls or rules.excesses or rules.termination for rules in (each.parsed for each in published)
        )

    @property
    def at_fault(self) -> bool:
        return self.end_cause in (self.EndCause.CUSTOMER, self.EndCause.BREACH)


def _volume(label: Any) -> "models.PositiveIntegerField[int | None, int | None]":
    return models.PositiveIntegerField(label, null=True, blank=True, validators=[MaxValueValidator(10**9)])


class ContractYear(HandEntered):
    """The quantities from one usage month on. They hold, year after year, until the next row."""

    class Origin(models.TextChoices):
        START = "start", _("Start")
        RENEWAL = "renewal", _("Renewal")
        CHANGE = "change", _("Agreed change")
        UNAVOIDABLE_CHANGE = "unavoidable_change", _("Agreed change, accepted as unavoidable")

    contract = models.ForeignKey(
        Contract, models.CASCADE, related_name="years", db_index=False, verbose_name=_("contract")
    )
    first_month = MonthField(_("first usage month"))
    origin = models.CharField(_("origin"), max_length=20, choices=Origin, default=Origin.START, editable=False)
    max_hourly = _volume(_("contract hourly maximum"))
    capacity = _volume(_("contract capacity"))
    daytime = _volume(_("contract daytime volume"))
    take_or_pay = _volume(_("take-or-pay volume"))
    m01, m02, m03 = _volume(_("January")), _volume(_("February")), _volume(_("March"))
    m04, m05, m06 = _volume(_("April")), _volume(_("May")), _volume(_("June"))
    m07, m08, m09 = _volume(_("July")), _volume(_("August")), _volume(_("September"))
    m10, m11, m12 = _volume(_("October")), _volume(_("November")), _volume(_("December"))
    history = HistoricalRecords()

    class Meta:
        verbose_name = _("contract year")
        verbose_name_plural = _("contract years")
        ordering = ["first_month"]
        constraints = [models.UniqueConstraint(fields=["contract", "first_month"], name="one_year_per_first_month")]

    def __str__(self) -> str:
        return local_span(self.first_month, None)

    def clean(self) -> None:
        blank = [name for name in MONTH_FIELDS if getattr(self, name) is None]
        if 0 < len(blank) < len(MONTH_FIELDS):
            raise ValidationError({blank[0]: _("Give all twelve monthly volumes, or none.")})

    def figures(self) -> dict[str, int | None]:
        return {name: getattr(self, name) for name in (*QUANTITY_FIELDS, *MONTH_FIELDS)}

    def quantities(self, meters: int = 1) -> Quantities:
        monthly = tuple(getattr(self, name) for name in MONTH_FIELDS)
        stated = {name: getattr(self, name) for name in QUANTITY_FIELDS}
        return Quantities(meters=meters, monthly=None if None in monthly else monthly, **stated)
