from django.conf import settings
from django.db import models
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.models.charges import Hold
from office.db.bulk import FastLoadModel
from office.db.usage_field import UsageField
from office.local_dates import local
from tariffs.engine.text import Message
from tariffs.fields import MonthField, UnitPriceField


class Cause(models.TextChoices):
    USAGE = "usage", _("Usage")
    DAYS = "days", _("Days of the period")
    TABLE = "table", _("Rate table")
    ADJUSTMENT = "adjustment", _("Fuel-cost adjustment")
    SUBSIDY = "subsidy", _("subsidy")
    DISCOUNT = "discount", _("A discount")
    ROUNDING = "rounding", _("Rounding")
    MISSING_OURS = "missing_ours", _("Missing in Kenshin")
    MISSING_THEIRS = "missing_theirs", _("Missing in the old system")
    HELD = "held", _("Held")
    UNKNOWN = "unknown", _("Cause not known")


class Comparison(models.Model):
    """One file of the old system's bills, with how they last compared with Kenshin's."""

    made_at = models.DateTimeField(_("made at"), auto_now_add=True)
    made_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+", verbose_name=_("made by")
    )
    # Null while it waits for a worker.
    compared_at = models.DateTimeField(_("compared at"), null=True)
    # For each supplier and usage month: its code (blank if not known), the month, and the fields of `Totals`.
    totals = models.JSONField(default=list)

    class Meta:
        verbose_name = _("comparison with the old system")
        verbose_name_plural = _("comparisons with the old system")
        default_permissions = ("view", "add")
        permissions = [("run_trial", "Can start a trial and go live")]
        ordering = ["-id"]

    def __str__(self) -> str:
        return f"#{self.pk} {local(self.made_at)}"


class ComparedBill(FastLoadModel):
    """A row of the file. It is kept so that it can be compared again once a setting is mended."""

    comparison = models.ForeignKey(Comparison, models.CASCADE, related_name="bills")
    contract_no = models.TextField()
    month = MonthField()
    amount = models.BigIntegerField()
    usage = UsageField(null=True)
    days = models.PositiveSmallIntegerField(null=True)
    adjustment = UnitPriceField(max_digits=9, decimal_places=4, null=True)
    subsidy = UnitPriceField(max_digits=9, decimal_places=4, null=True)

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return f"{self.contract_no} {self.month}"


class Finding(models.Model):
    """One likely cause, and where it is mended."""

    comparison = models.ForeignKey(Comparison, models.CASCADE, related_name="findings")
    cause = models.CharField(_("likely cause"), max_length=16, choices=Cause)
    message = models.JSONField()
    # As `Charge.fix`.
    fix = models.JSONField(null=True)
    count = models.PositiveIntegerField(default=0)
    # The old system's yen less Kenshin's.
    gap = models.BigIntegerField(default=0)

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        message = Message.from_json(self.message)
        if self.cause == Cause.HELD:
            message = Message(message.template, {"why": Hold(message.values["why"]).label})
        return message.render(gettext)


class Difference(FastLoadModel):
    """A contract's usage month in which the two systems disagree."""

    # `comparing` deletes these first, in one statement.
    finding = models.ForeignKey(Finding, models.DO_NOTHING, related_name="differences")
    contract_no = models.TextField(_("contract number"))
    month = MonthField(_("usage month"))
    theirs = models.BigIntegerField(_("old system"), null=True)
    ours = models.BigIntegerField(_("Kenshin"), null=True)

    class Meta:
        verbose_name = _("difference from the old system")
        verbose_name_plural = _("differences from the old system")
        default_permissions = ("view",)

    def __str__(self) -> str:
        return f"{self.contract_no} {local(self.month)}"
