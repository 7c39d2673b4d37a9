from django.conf import settings
from django.db import models
from django.db.models import Exists, OuterRef, Q
from django.db.models.functions import TruncMonth
from django.utils.translation import gettext_lazy as _

from contracts.models import Meter, Reading
from contracts.models.meters import VOLUME
from office.local_dates import local


class PhoneEntries(models.QuerySet["PhoneEntry"]):
    def waiting(self) -> "PhoneEntries":
        """A meter that could not be read stops waiting once it has any reading or estimate from that month on."""
        since = Reading.objects.filter(meter=OuterRef("meter"), date__gte=OuterRef("month_start"))
        unsettled = self.filter(state__in=PhoneEntry.WAITING).alias(month_start=TruncMonth("date"))
        return unsettled.filter(
            Q(state=PhoneEntry.State.CONFLICT) | ~Exists(since.filter(kind__in=Reading.ENDS_A_PERIOD))
        )


class PhoneEntry(models.Model):
    """What a reader's phone sent about a meter or a visit. It is kept whatever became of it."""

    class State(models.TextChoices):
        SAVED = "saved", _("Recorded")
        CONFLICT = "conflict", _("Conflicts with the office")
        UNREAD = "unread", _("Could not read")
        AGAIN = "again", _("To be read again")
        ESTIMATED = "estimated", _("Estimated")
        REPLACED = "replaced", _("Replaced by a later entry")
        DISCARDED = "discarded", _("Not used")

    class Cause(models.TextChoices):
        ABSENT = "absent", _("Nobody at home")
        LOCKED = "locked", _("Locked gate or door")
        BLOCKED = "blocked", _("Something is in the way")
        DANGER = "danger", _("A dog or other danger")
        ILLEGIBLE = "illegible", _("The dial is broken or misted")
        OTHER = "other", _("Another cause")

    WAITING = (State.CONFLICT, State.UNREAD, State.AGAIN)
    FIGURES = ("value", "max_hourly", "daytime")

    # Made by the phone, which sends an entry until it hears an answer.
    key = models.UUIDField(unique=True, editable=False)
    reader = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, related_name="+", verbose_name=_("reader"))
    made_at = models.DateTimeField(_("entered on the phone at"))
    received_at = models.DateTimeField(_("received at"), auto_now_add=True)
    date = models.DateField(_("reading day"))
    # Both are null if the office deleted the meter while the phone had no signal.
    meter = models.ForeignKey(Meter, models.PROTECT, null=True, blank=True, related_name="+", verbose_name=_("meter"))
    visit = models.ForeignKey(
        "fieldwork.Visit", models.PROTECT, null=True, blank=True, related_name="+", verbose_name=_("visit")
    )
    value = models.DecimalField(_("dial"), null=True, blank=True, **VOLUME)
    max_hourly = models.DecimalField(_("hourly maximum"), null=True, blank=True, **VOLUME)
    daytime = models.DecimalField(_("daytime volume"), null=True, blank=True, **VOLUME)
    cause = models.CharField(_("cause"), max_length=10, choices=Cause, blank=True)
    note = models.CharField(_("note"), max_length=200, blank=True)
    # The JSON that the phone wrote, for an entry that makes no sense otherwise.
    sent = models.TextField(editable=False)

    state = models.CharField(_("state"), max_length=10, choices=State, db_index=True)
    problem = models.TextField(_("why it was not recorded"), blank=True)
    decided_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, null=True, blank=True, related_name="+", verbose_name=_("decided by")
    )
    # The office's reason, or its word to the reader who goes again.
    reason = models.CharField(_("reason"), max_length=500, blank=True)

    objects = PhoneEntries.as_manager()

    class Meta:
        verbose_name = _("phone entry")
        verbose_name_plural = _("phone entries")
        ordering = ["-id"]
        default_permissions = ("view", "change")
        permissions = [("read_meters", "Can read the meters of their own routes")]

    def __str__(self) -> str:
        return f"{self.meter or self.visit or '?'} {local(self.date)}"

    def figures(self) -> dict[str, object]:
        """Those that it gives, by the name of a reading's field."""
        return {name: figure for name in self.FIGURES if (figure := getattr(self, name)) is not None}
