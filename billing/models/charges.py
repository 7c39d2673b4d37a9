from typing import Any

from django.conf import settings
from django.db import models
from django.db.models import F, Q
from django.utils.functional import classproperty
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.models.items import Item
from billing.models.runs import Run
from contracts.models import Contract
from office.db.bulk import FastLoadModel
from office.db.guards import Guard, unchanged
from office.db.usage_field import UsageField
from office.local_dates import local
from office.models import HandEntered
from tariffs.engine.text import Message
from tariffs.fields import MonthField


class Decided(HandEntered):
    decided_by = models.ForeignKey(
        settings.AUTH_USER_MODEL,
        models.PROTECT,
        null=True,
        related_name="+",
        db_index=False,
        verbose_name=_("decided by"),
    )
    decided_at = models.DateTimeField(_("decided at"), null=True)

    class Meta:
        abstract = True


class Kind(models.TextChoices):
    GAS = "gas", _("Gas charge")
    MULTIPLE = "multiple", _("Shortfall of the multiple")
    LOAD_FACTOR = "load_factor", _("Shortfall of the load factor")
    TAKE_OR_PAY = "take_or_pay", _("Shortfall of take-or-pay")
    MAX_HOURLY = "max_hourly", _("Excess over the hourly maximum")
    DAYTIME = "daytime", _("Excess over the daytime volume")
    TERMINATION = "termination", _("Compensation for an early ending")
    MAX_HOURLY_REFUND = "max_hourly_refund", _("Refund of excess over the hourly maximum")
    DAYTIME_REFUND = "daytime_refund", _("Refund of excess over the daytime volume")
    PIPE_WORK = "pipe_work", _("Main-pipe work")
    BACK_BILLING = "back_billing", _("Back-billing at the general tariff")
    # Only ever held: it is not yet known which compensation is due.
    SETTLEMENT = "settlement", _("Settlement of the contract year")
    MANUAL = "manual", _("One-off charge or credit")
    SURCHARGE = "surcharge", _("Late surcharge")
    ITEM = "item", _("Item")


ONE_OFF = (Kind.MANUAL, Kind.SURCHARGE)
# What a gas run drafts, and what may share an invoice.
MONTHLY = (Kind.GAS, Kind.ITEM)
COMPENSATION = tuple(kind for kind in Kind if kind not in (*MONTHLY, *ONE_OFF))


class State(models.TextChoices):
    HELD = "held", _("Held")
    DRAFT = "draft", _("Draft")
    APPROVED = "approved", _("Approved")
    REJECTED = "rejected", _("Rejected")
    PROPOSED = "proposed", _("In a correction")
    CANCELLED = "cancelled", _("Cancelled")


OPEN = (State.HELD, State.DRAFT)
LIVE = (*OPEN, State.APPROVED)


def state_in(*states: str) -> Q:
    """For a batch of contracts. It is a negation, so that the state's index is not used: see Charge's indexes."""
    return ~Q(state__in=[state for state in State.values if state not in states])


# As `Charge.needs_release`.
FLAGGED = ~Q(flags="") & Q(released=False)
# The charges that account for a period. Those of a rejected correction do not.
LIVE_OR_REJECTED = state_in(*LIVE, State.REJECTED) & ~Q(state=State.REJECTED, correction__isnull=False)


class Hold(models.TextChoices):
    """The engine's causes, and billing's own."""

    READING = "reading", _("A reading is missing or wrong")
    FUEL_PRICE = "fuel_price", _("Fuel prices are missing")
    ADJUSTMENT = "adjustment", _("An adjustment is missing or wrong")
    VERSION = "version", _("No fitting tariff version")
    TAX_RATE = "tax_rate", _("No tax rate")
    QUANTITIES = "quantities", _("Contract quantities are missing or wrong")
    CONTRACT = "contract", _("The contract does not fit its tariff")
    MONTH = "month", _("A month of the year is not billed")
    PEAK_FIGURE = "peak_figure", _("A peak figure is missing")
    GENERAL_TARIFF = "general_tariff", _("The general tariff is missing")
    FAULT = "fault", _("A fault in Kenshin")
    ISSUED = "issued", _("These days are already invoiced")
    OLD_SYSTEM = "old_system", _("The old system billed this month")
    NEGOTIATION = "negotiation", _("To be negotiated")


class Flag(models.TextChoices):
    HIGH = "high", _("Far above before")
    LOW = "low", _("Far below before")
    ZERO = "zero", _("Zero usage")
    CAPACITY = "capacity", _("More than the meter can pass")
    ESTIMATED = "estimated", _("Estimated")
    FIRST = "first", _("First bill")
    CLOSING = "closing", _("Closing bill")
    LONG = "long", _("Long period")
    PRICE = "price", _("Unusual price")
    EARLIER = "earlier", _("The bill before needs correcting")
    DEADLINE = "deadline", _("Little of the early period left")
    ROLLOVER = "rollover", _("The dial rolled over")
    EXPIRED_METER = "expired_meter", _("The meter's seal has expired")
    UNMET = "unmet", _("The tariff's conditions are not met")
    ITEM = "item", _("An item to check")


class Charge(Decided, FastLoadModel):
    """An amount with the inputs that it came from. Its explanation is worked out from them when asked for."""

    contract = models.ForeignKey(
        Contract, models.CASCADE, related_name="charges", db_index=False, verbose_name=_("contract")
    )
    kind = models.CharField(_("kind"), max_length=20, choices=Kind)
    # An item's charge has the days of the gas bill that it goes with, or else its month's last day.
    item = models.ForeignKey(
        Item, models.PROTECT, null=True, related_name="charges", db_index=False, verbose_name=_("item")
    )
    month = MonthField(_("usage month"))
    start = models.DateField(_("from"))
    end = models.DateField(_("to"))
    usage = UsageField(_("usage (m³)"), null=True)
    state = models.CharField(_("state"), max_length=10, choices=State, default=State.DRAFT)
    inputs = models.JSONField(default=dict)

    # Payable, tax included. For gas it is the early price.
    amount = models.BigIntegerField(_("amount"), null=True)
    tax = models.BigIntegerField(_("tax"), null=True)
    # Null for what is outside the tax.
    tax_rate = models.DecimalField(max_digits=5, decimal_places=4, null=True)
    late = models.BigIntegerField(_("late price"), null=True)
    early_until = models.DateField(_("early price until"), null=True)
    grace_until = models.DateField(_("grace until"), null=True)
    # Both before any added tax.
    ceiling = models.BigIntegerField(_("ceiling"), null=True)
    lowered_to = models.BigIntegerField(_("lowered to"), null=True)

    hold = models.CharField(_("cause"), max_length=16, choices=Hold, blank=True)
    # The admin page that resolves the hold: a URL name, a record's key or null, and a query.
    fix = models.JSONField(null=True)
    flags = models.CharField(_("flags"), max_length=120, blank=True)
    # Why it is held or flagged, as translatable messages.
    notes = models.JSONField(default=list)
    released = models.BooleanField(_("flags released"), default=False)

    run = models.ForeignKey(Run, models.PROTECT, null=True, related_name="charges", verbose_name=_("run"))
    correction = models.ForeignKey("Correction", models.PROTECT, null=True, related_name="charges", db_index=False)
    replaces = models.ForeignKey("self", models.DO_NOTHING, null=True, related_name="+", db_index=False)
    # Rises with each change, so that an approver approves only what they saw.
    revision = models.PositiveIntegerField(default=1)

    class Meta:
        verbose_name = _("charge")
        verbose_name_plural = _("charges")
        default_permissions = ("view", "add")
        permissions = [
            ("approve_charge", "Can approve, reject and release charges"),
            ("lower_charge", "Can lower or waive a charge"),
        ]
        indexes = [
            models.Index(fields=["contract", "month"]),
            # Statistics lag behind a run, so a query for one batch of contracts must use `state_in`: the
            # planner would otherwise take this index, and read the whole month for every batch.
            models.Index(fields=["state", "month"]),
            # Led by the state as well, or lagging statistics would prefer the one above and sort all the drafts.
            models.Index(fields=["state", "id"], condition=Q(state=State.DRAFT), name="drafts_in_order"),
            models.Index(fields=["correction"], condition=Q(correction__isnull=False), name="corrected_charges"),
            models.Index(fields=["replaces"], condition=Q(replaces__isnull=False), name="replacing_charges"),
            models.Index(fields=["item"], condition=Q(item__isnull=False), name="charges_of_items"),
        ]
        constraints = [
            models.UniqueConstraint(
                fields=["contract", "end"], condition=Q(kind=Kind.GAS, state__in=LIVE), name="one_live_gas_charge"
            ),
            models.UniqueConstraint(
                fields=["contract", "kind", "month"],
                condition=Q(kind__in=COMPENSATION, state__in=LIVE),
                name="one_live_compensation",
            ),
            models.UniqueConstraint(
                fields=["contract", "item", "start", "end"],
                condition=Q(kind=Kind.ITEM, state__in=LIVE),
                name="one_live_item_charge",
            ),
            models.CheckConstraint(
                condition=Q(state__in=(State.HELD, State.REJECTED)) | Q(amount__isnull=False, tax__isnull=False),
                name="a_draft_has_an_amount",
            ),
            models.CheckConstraint(
                condition=Q(lowered_to__isnull=True) | Q(ceiling__isnull=False, lowered_to__range=(0, F("ceiling"))),
                name="never_above_the_ceiling",
            ),
        ]

    def __str__(self) -> str:
        return f"{self.contract} {local(self.month)} {self.get_kind_display()}"

    @classproperty
    def guards(cls: Any) -> tuple[Guard, ...]:
        """All that can happen to an approved charge is that its state becomes cancelled."""
        decided = "OLD.state IN ('approved', 'cancelled')"
        cancelling = f"OLD.state = 'approved' AND NEW.state = 'cancelled' AND {unchanged(cls, except_for='state')}"
        changing = f"{decided} AND NOT ({cancelling})"
        return (
            Guard("kept", ("DELETE",), "An approved charge cannot be deleted", when=decided),
            Guard("immutable", ("UPDATE",), "An approved charge cannot be changed", when=changing),
        )

    @property
    def key(self) -> tuple[object, ...]:
        """A run drafts at most one live charge for each key."""
        if self.item_id:
            return self.contract_id, self.kind, self.start, self.end, self.item_id
        return self.contract_id, self.kind, self.end if self.kind == Kind.GAS else self.month

    @property
    def bears_interest(self) -> bool:
        """With no higher late price, what paying late costs can only be interest, which is outside the tax."""
        return self.late == self.amount

    @property
    def flag_list(self) -> list[Flag]:
        return [Flag(flag) for flag in self.flags.split()]

    @property
    def needs_release(self) -> bool:
        return bool(self.flags) and not self.released

    def note_texts(self) -> list[str]:
        return [Message.from_json(note).render(gettext) for note in self.notes]

    def overlaps(self, other: "Charge") -> bool:
        return self.start <= other.end and other.start <= self.end


class Correction(Decided):
    """Cancels issued charges and bills them anew, all at once when it is approved."""

    class State(models.TextChoices):
        DRAFT = "draft", _("Draft")
        APPROVED = "approved", _("Approved")
        REJECTED = "rejected", _("Rejected")

    state = models.CharField(_("state"), max_length=10, choices=State, default=State.DRAFT)
    reason = models.CharField(_("reason"), max_length=200)
    since = MonthField(_("from usage month"), null=True)
    waives_undercharge = models.BooleanField(_("an undercharge is waived"), default=False)
    cancels = models.ManyToManyField(Charge, related_name="cancelled_in")
    created_at = models.DateTimeField(_("drafted at"), auto_now_add=True)

    class Meta:
        verbose_name = _("correction")
        verbose_name_plural = _("corrections")
        default_permissions = ("view", "add")
        ordering = ["-id"]

    def __str__(self) -> str:
        return f"#{self.pk} {self.reason}"

    def totals(self) -> tuple[int, int]:
        """What it cancels, and what it bills instead."""
        old, new = (side.aggregate(total=models.Sum("amount"))["total"] or 0 for side in (self.cancels, self.charges))
        return old, new
