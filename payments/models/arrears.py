"""What holds the chasing of a debt, and the stopping of supply."""

from datetime import date
from typing import Any

from django.conf import settings
from django.db import models
from django.db.models import Exists, F, OuterRef, Q, Subquery, Sum
from django.db.models.functions import Coalesce
from django.utils.translation import gettext_lazy as _

from billing.models import Invoice
from contracts.models import Contract, Customer
from office.local_dates import local
from office.models import HandEntered
from payments.models.ledger import OnAccount, OpenItem


class Promise(OnAccount, HandEntered):
    pay_by = models.DateField(_("pay by"))
    note = models.CharField(_("note"), max_length=500)
    # Lifted by staff, or replaced by a later promise.
    lifted_on = models.DateField(_("lifted on"), null=True)

    class Meta:
        verbose_name = _("promise to pay")
        verbose_name_plural = _("promises to pay")
        default_permissions = ("view", "add")

    def __str__(self) -> str:
        return f"{self._meta.verbose_name} {local(self.pay_by)}"

    @classmethod
    def in_force(cls, today: date) -> "models.QuerySet[Promise]":
        return cls.objects.filter(lifted_on__isnull=True, pay_by__gte=today)


class WelfareMark(HandEntered):
    customer = models.ForeignKey(Customer, models.PROTECT, related_name="+", verbose_name=_("customer"))
    reason = models.CharField(_("reason"), max_length=500)
    lifted_on = models.DateField(_("lifted on"), null=True)

    class Meta:
        verbose_name = _("welfare mark")
        verbose_name_plural = _("welfare marks")
        default_permissions = ("view", "add")
        constraints = [models.UniqueConstraint(fields=["customer"], condition=Q(lifted_on=None), name="marked_once")]

    def __str__(self) -> str:
        return str(self._meta.verbose_name)

    @classmethod
    def in_force(cls) -> "models.QuerySet[WelfareMark]":
        return cls.objects.filter(lifted_on__isnull=True)


class InstalmentPlan(OnAccount, HandEntered):
    invoices = models.ManyToManyField(Invoice, related_name="instalment_plans")
    total = models.BigIntegerField(_("total"))
    # What corrections have since added to its invoices. It goes with the last instalment.
    corrected_by = models.BigIntegerField(_("changed by corrections"), default=0)
    note = models.CharField(_("note"), max_length=500, blank=True)
    lifted_on = models.DateField(_("lifted on"), null=True)

    class Meta:
        verbose_name = _("instalment plan")
        verbose_name_plural = _("instalment plans")
        default_permissions = ("view", "add")
        constraints = [
            models.UniqueConstraint(fields=["customer", "supplier"], condition=Q(lifted_on=None), name="one_plan")
        ]

    def __str__(self) -> str:
        return f"{self._meta.verbose_name} {self.total:,}"

    @classmethod
    def unpaid(cls, today: date) -> "models.QuerySet[Any]":
        """Each has `left` to pay, and is `behind` by what has fallen due and is not paid. It is kept at 0 or less."""
        owed = OpenItem.objects.filter(entry__invoice__instalment_plans=OuterRef("pk"), remaining__gt=0)
        ahead = Instalment.objects.filter(plan=OuterRef("pk"), due_on__gte=today).order_by()
        left = Subquery(owed.values("customer").annotate(sum=Sum("remaining")).values("sum"))
        to_come = Subquery(ahead.values("plan").annotate(sum=Sum("amount")).values("sum")) + F("corrected_by")
        plans = cls.objects.filter(lifted_on__isnull=True).annotate(left=left).filter(left__gt=0)
        return plans.annotate(behind=F("left") - Coalesce(to_come, 0, output_field=models.BigIntegerField()))

    @classmethod
    def kept_for(cls, invoice: str, today: date) -> Exists:
        """Whether the invoice at this path of the outer query is under a plan that is being kept."""
        return Exists(cls.unpaid(today).filter(Q(behind__lte=0), invoices=OuterRef(invoice)))


class Instalment(models.Model):
    plan = models.ForeignKey(InstalmentPlan, models.PROTECT, related_name="instalments")
    due_on = models.DateField(_("due on"))
    amount = models.BigIntegerField(_("amount"))

    class Meta:
        default_permissions = ()
        ordering = ["due_on"]

    def __str__(self) -> str:
        return f"{local(self.due_on)} {self.amount:,}"


class Stop(OnAccount):
    """Supply stopped for non-payment. Unlike a `Suspension`, it changes no bill."""

    class State(models.TextChoices):
        ORDERED = "ordered", _("Stop ordered")
        STOPPED = "stopped", _("Supply stopped")
        RESUMED = "resumed", _("Supply resumed")
        CALLED_OFF = "called_off", _("Stop called off")

    OPEN = (State.ORDERED, State.STOPPED)

    contract = models.ForeignKey(Contract, models.PROTECT, related_name="+", verbose_name=_("contract"))
    # Those that had both notices when it was ordered. No other debt can justify it.
    invoices = models.ManyToManyField(Invoice, related_name="stops")
    state = models.CharField(_("state"), max_length=10, choices=State, default=State.ORDERED, db_index=True)
    ordered_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, related_name="+", db_index=False, verbose_name=_("ordered by")
    )
    ordered_on = models.DateField(_("ordered on"))
    visit_on = models.DateField(_("visit on"))
    stopped_on = models.DateField(_("stopped on"), null=True)
    shut_in_error = models.BooleanField(_("shut although it should not have been"), default=False)
    resumed_on = models.DateField(_("resumed on"), null=True)

    class Meta:
        verbose_name = _("stop for non-payment")
        verbose_name_plural = _("stops for non-payment")
        default_permissions = ("view", "add", "change")
        ordering = ["-id"]
        constraints = [
            models.UniqueConstraint(
                fields=["contract"], condition=Q(state__in=["ordered", "stopped"]), name="one_open_stop"
            )
        ]

    def __str__(self) -> str:
        return f"{self.contract} {local(self.visit_on)}"

    @classmethod
    def shuts_contract(cls) -> Exists:
        """For a query of contracts. The valve stays shut through a change of plan, and through a succession."""
        theirs = Q(customer=OuterRef("customer")) | Q(contract=OuterRef("pk"))
        shut = cls.objects.filter(state=cls.State.STOPPED, contract__supply_point=OuterRef("supply_point"))
        return Exists(shut.filter(theirs))
