from typing import Self

from django.conf import settings
from django.contrib.contenttypes.models import ContentType
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.utils.translation import gettext_lazy as _
from simple_history.models import HistoricalRecords

from office.db.guards import immutable


class HandEntered(models.Model):
    """A record that staff may enter. Whoever entered it may not approve a charge that is based on it."""

    entered_by = models.ForeignKey(
        settings.AUTH_USER_MODEL,
        models.PROTECT,
        null=True,
        editable=False,
        related_name="+",
        db_index=False,
        verbose_name=_("entered by"),
    )

    class Meta:
        abstract = True


class OfficeSettings(models.Model):
    """The office's one row of settings. The thresholds in it are edited as `billing.BillingSettings`."""

    second_person = models.BooleanField(
        _("a second person approves"),
        default=True,
        help_text=_("Nobody approves or publishes what they typed in or changed. A one-person office turns this off."),
    )
    high_percent = models.PositiveIntegerField(
        _("flag usage above (%)"),
        default=250,
        validators=[MinValueValidator(101)],
        help_text=_("Usage a day, as a share of last month's or last year's."),
    )
    low_percent = models.PositiveIntegerField(_("flag usage below (%)"), default=35, validators=[MaxValueValidator(99)])
    ignored_difference = models.PositiveIntegerField(
        _("ignore differences up to (m³)"), default=30, help_text=_("Keeps small households out of those two checks.")
    )
    meter_load_percent = models.PositiveIntegerField(
        _("flag usage above (% of what the meters can pass)"), default=100, validators=[MinValueValidator(1)]
    )
    long_period_days = models.PositiveIntegerField(
        _("flag periods longer than (days)"), default=45, validators=[MinValueValidator(31)]
    )
    adjustment_jump = models.PositiveIntegerField(_("flag an adjustment that moves by more than (yen/m³)"), default=20)
    price_jump_percent = models.PositiveIntegerField(_("flag a revised price that moves by more than (%)"), default=15)
    highest_subsidy = models.PositiveIntegerField(_("flag a subsidy above (yen/m³)"), default=30)
    flag_zero = models.BooleanField(_("flag zero usage"), default=True)
    flag_estimated = models.BooleanField(_("flag estimated bills"), default=True)
    flag_first = models.BooleanField(_("flag first bills"), default=True)
    flag_closing = models.BooleanField(_("flag closing bills"), default=True)
    least_early_days = models.PositiveIntegerField(
        _("flag a bill with fewer days of its early period left than"), default=7, help_text=_("0 turns this off.")
    )
    reading_patience = models.PositiveIntegerField(
        _("days before a reading counts as missing"),
        default=4,
        validators=[MaxValueValidator(60)],
        help_text=_("Counted from a month after the previous reading."),
    )
    mails_a_minute = models.PositiveIntegerField(
        _("emails a minute, at most"),
        default=300,
        validators=[MinValueValidator(1)],
        help_text=_("Keep it below your mail provider's limit."),
    )
    is_sample = models.BooleanField(default=False, editable=False)
    history = HistoricalRecords()

    class Meta:
        verbose_name = verbose_name_plural = _("office settings")
        constraints = [models.CheckConstraint(condition=models.Q(id=1), name="one_office_settings_row")]

    def __str__(self) -> str:
        return str(self._meta.verbose_name)

    @classmethod
    def load(cls) -> Self:
        return cls.objects.first() or cls(id=1)


class AuditEntry(models.Model):
    at = models.DateTimeField(_("time"), auto_now_add=True, db_index=True)
    actor = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, verbose_name=_("user"))
    # In English, and translated when shown.
    action = models.CharField(_("action"), max_length=80)
    subject = models.CharField(_("subject"), max_length=200)
    subject_type = models.ForeignKey(ContentType, models.PROTECT, null=True, db_index=False)
    subject_id = models.BigIntegerField(null=True)
    reason = models.TextField(_("reason"), blank=True)
    details = models.JSONField(_("details"), default=dict)

    guards = (immutable("The audit trail cannot be changed"),)

    class Meta:
        verbose_name = _("audit entry")
        verbose_name_plural = _("audit trail")
        default_permissions = ("view",)
        indexes = [models.Index(fields=["subject_type", "subject_id"])]

    def __str__(self) -> str:
        return self.subject


class ImportMapping(models.Model):
    """How another system's file is read as one of our kinds."""

    kind = models.CharField(_("kind"), max_length=40)
    # The dotted path of that kind's class.
    resource = models.CharField(max_length=200)
    name = models.CharField(_("name"), max_length=60)
    # All of the file's, by which the next file is recognised.
    headings = models.JSONField()
    # These three are by our column's name. Its headings in the file; several are joined.
    columns = models.JSONField(default=dict)
    # One value for every row.
    fixed = models.JSONField(default=dict, blank=True)
    # Our value for each of the file's codes, or "" for a blank.
    codes = models.JSONField(default=dict, blank=True)

    class Meta:
        verbose_name = _("import mapping")
        verbose_name_plural = _("import mappings")
        default_permissions = ("view",)
        ordering = ["kind", "name"]
        constraints = [
            models.UniqueConstraint(
                fields=["kind", "name"],
                name="one_mapping_of_a_name",
                violation_error_message=_("Another mapping for this kind of file has that name."),
            )
        ]

    def __str__(self) -> str:
        return self.name

    @property
    def left_out(self) -> list[str]:
        return [label for label in self.headings if not any(label in labels for labels in self.columns.values())]


class Upload(models.Model):
    """A file that someone is importing in the admin. It is cleared away after a day; the audit trail stays."""

    class State(models.TextChoices):
        CHECKING = "checking", _("Being checked")
        PREVIEWED = "previewed", _("Waiting for your confirmation")
        SAVING = "saving", _("Being saved")
        SAVED = "saved", _("Imported")
        SAME = "same", _("Nothing to import")
        REFUSED = "refused", _("Not imported")

    WORKING = (State.CHECKING, State.SAVING)

    ticket = models.CharField(max_length=32, unique=True)
    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, related_name="+")
    # The dotted path of its OfficeResource.
    resource = models.CharField(max_length=200)
    name = models.CharField(max_length=255)
    size = models.PositiveBigIntegerField()
    sha256 = models.CharField(max_length=64)
    language = models.CharField(max_length=10)
    # The name of the ImportMapping that was chosen for it, if any.
    mapping = models.CharField(max_length=60, blank=True, default="")
    state = models.CharField(max_length=10, choices=State, default=State.CHECKING)
    attempts = models.PositiveSmallIntegerField(default=0)
    report = models.JSONField(default=dict)
    # Why the file as a whole was refused.
    failure = models.TextField(blank=True)
    # The stored data changed between the preview and its confirmation.
    overtaken = models.BooleanField(default=False)
    changed_at = models.DateTimeField(auto_now=True)

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return self.name

    @property
    def path(self) -> str:
        return f"uploads/{self.ticket}"


class Heartbeat(models.Model):
    """When a kind of background process last reported that it is alive."""

    name = models.CharField(max_length=20, primary_key=True)
    heard_at = models.DateTimeField()

    class Meta:
        app_label = "config"  # where its migration is
        default_permissions = ()

    def __str__(self) -> str:
        return self.name


class BackupState(models.Model):
    """The one row that says how backups are going."""

    good_at = models.DateTimeField(null=True)
    running_since = models.DateTimeField(null=True)
    # Both are cleared by the next good backup.
    failed_at = models.DateTimeField(null=True)
    cause = models.TextField(blank=True)

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return str(self.good_at)
