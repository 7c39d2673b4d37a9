from django.conf import settings
from django.db import models
from django.db.models import F, Q
from django.utils.translation import gettext_lazy as _

from contracts.models import Contract, Meter, SupplyPoint
from office.fields import PostalCodeField
from office.local_dates import local
from payments.models import Stop


class Visit(models.Model):
    """Work at a site's meter, booked for a day, a time and a person."""

    class Kind(models.TextChoices):
        OPENING = "opening", _("Opening visit")
        CLOSING = "closing", _("Closing visit")
        STOPPING = "stopping", _("Stopping visit")
        RESUMING = "resuming", _("Resuming visit")
        EXCHANGE = "exchange", _("Meter exchange")

    class State(models.TextChoices):
        BOOKED = "booked", _("Booked")
        REFERRED = "referred", _("With the office")
        DONE = "done", _("Finished")
        CALLED_OFF = "called_off", _("Called off")

    OPEN = (State.BOOKED, State.REFERRED)

    kind = models.CharField(_("kind"), max_length=10, choices=Kind)
    state = models.CharField(_("state"), max_length=10, choices=State, default=State.BOOKED)
    supply_point = models.ForeignKey(SupplyPoint, models.PROTECT, related_name="visits", verbose_name=_("supply point"))
    # Null for an exchange at a vacant site, and once an opening's application is deleted.
    contract = models.ForeignKey(
        Contract, models.SET_NULL, null=True, blank=True, related_name="visits", verbose_name=_("contract")
    )
    # The one to exchange.
    meter = models.ForeignKey(
        Meter, models.PROTECT, null=True, blank=True, related_name="visits", verbose_name=_("meter")
    )
    stop = models.ForeignKey(
        Stop, models.PROTECT, null=True, blank=True, related_name="visits", verbose_name=_("stop for non-payment")
    )
    # For an opening that was booked with a move: that move's closing.
    closing = models.ForeignKey("self", models.PROTECT, null=True, blank=True, related_name="openings")

    day = models.DateField(_("day of the visit"), db_index=True)
    time = models.TimeField(_("time of the visit"), null=True, blank=True)
    assignee = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, null=True, blank=True, related_name="+", verbose_name=_("visited by")
    )
    note = models.CharField(_("note"), max_length=200, blank=True)
    # A closing makes it the customer's billing address.
    forwarding_postal_code = PostalCodeField(_("forwarding postal code"), max_length=10, blank=True)
    forwarding_address = models.CharField(_("forwarding address"), max_length=200, blank=True)
    # Why supply is resumed although it is not on the list to reconnect.
    reason = models.CharField(_("reason"), max_length=500, blank=True)

    # What was found there. A visit that is with the office keeps it until a clerk has decided.
    visited_on = models.DateField(_("visited on"), null=True, blank=True)
    reported_by = models.ForeignKey(
        settings.AUTH_USER_MODEL,
        models.PROTECT,
        null=True,
        blank=True,
        related_name="+",
        db_index=False,
        verbose_name=_("reported by"),
    )
    # By meter number, as text.
    dials = models.JSONField(default=dict, blank=True)
    safety_checked = models.BooleanField(_("safety check passed"), default=False)
    # What the person remarked, and why it went to the office or was called off.
    outcome = models.TextField(_("outcome"), blank=True)

    class Meta:
        verbose_name = _("visit")
        verbose_name_plural = _("visits")
        ordering = ["day", F("time").asc(nulls_last=True), "id"]
        default_permissions = ("view", "add", "change")
        permissions = [("finish_own_visit", "Can finish the visits assigned to them")]
        indexes = [models.Index(fields=["state", "day"])]
        constraints = [
            models.UniqueConstraint(
                fields=fields, condition=Q(state__in=["booked", "referred"], kind__in=kinds), name=name
            )
            for name, fields, kinds in (
                ("one_open_visit_a_contract", ["contract", "kind"], ["opening", "closing", "stopping", "resuming"]),
                ("one_open_exchange", ["meter"], ["exchange"]),
            )
        ]

    def __str__(self) -> str:
        return f"{self.get_kind_display()} {self.when}"

    @property
    def when(self) -> str:
        return f"{local(self.day)} {self.time:%H:%M}" if self.time else local(self.day)

    @property
    def is_open(self) -> bool:
        return self.state in self.OPEN
