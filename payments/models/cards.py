from django.conf import settings
from django.db import models
from django.db.models import Exists, OuterRef, Q
from django.utils.translation import gettext_lazy as _

from billing.models import Invoice
from office.local_dates import local
from tariffs.models import Supplier


class CardList(models.Model):
    """What the card processor is asked to charge. Its file is written from its items."""

    class State(models.TextChoices):
        MAKING = "making", _("Being made")
        OPEN = "open", _("Waiting for the processor's result")
        ANSWERED = "answered", _("Result loaded")
        WITHDRAWN = "withdrawn", _("Withdrawn")

    supplier = models.ForeignKey(Supplier, models.PROTECT, related_name="+", verbose_name=_("supplier"))
    date = models.DateField(_("day of the charge"))
    state = models.CharField(_("state"), max_length=10, choices=State, default=State.OPEN)
    file_format = models.CharField(max_length=30)
    # Of references, each of which may have several items.
    count = models.PositiveIntegerField(_("card charges"), default=0)
    total = models.BigIntegerField(_("total"), default=0)
    made_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+", verbose_name=_("made by")
    )

    class Meta:
        verbose_name = _("card list")
        verbose_name_plural = _("card lists")
        default_permissions = ("view", "add")
        ordering = ["-id"]

    def __str__(self) -> str:
        return f"#{self.pk} {self.supplier} {local(self.date)}"

    @property
    def progress_path(self) -> str:
        return f"uploads/card-list-{self.pk}.progress"


class CardItem(models.Model):
    card_list = models.ForeignKey(
        CardList, models.PROTECT, related_name="items", db_index=False, verbose_name=_("card list")
    )
    invoice = models.ForeignKey(Invoice, models.PROTECT, related_name="card_items", verbose_name=_("invoice"))
    reference = models.CharField(_("card reference"), max_length=60)
    amount = models.BigIntegerField(_("amount"))
    is_open = models.BooleanField(default=True)
    # Null until the result is loaded.
    approved = models.BooleanField(null=True)
    reason = models.CharField(_("reason"), max_length=200, blank=True)

    class Meta:
        verbose_name = _("card charge")
        verbose_name_plural = _("card charges")
        default_permissions = ("view",)
        indexes = [
            models.Index(fields=["card_list", "reference"], name="card_items_by_reference"),
            models.Index(fields=["-id"], condition=Q(approved=False), name="declined_cards"),
        ]
        constraints = [
            models.UniqueConstraint(fields=["invoice"], condition=Q(is_open=True), name="in_one_open_card_list")
        ]

    def __str__(self) -> str:
        return str(self.invoice)

    @classmethod
    def asks_for(cls, invoice: str) -> Exists:
        """Whether the invoice at this path of the outer query is in an open list."""
        return Exists(cls.objects.filter(is_open=True, invoice=OuterRef(invoice)))
