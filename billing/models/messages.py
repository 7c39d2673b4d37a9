from django.core.exceptions import ValidationError
from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _
from simple_history.models import HistoricalRecords

from billing.documents.pdf import fonts
from office.local_dates import local
from office.printable import name_unprintable
from tariffs.fields import MonthField
from tariffs.models import Supplier


def validate_printable(text: str) -> None:
    if missing := fonts.unprintable(text):
        raise ValidationError(name_unprintable(missing))


class InvoiceMessage(models.Model):
    """Printed under お知らせ on a usage month's gas invoices."""

    month = MonthField(_("usage month"))
    supplier = models.ForeignKey(
        Supplier,
        models.PROTECT,
        null=True,
        blank=True,
        related_name="+",
        db_index=False,
        verbose_name=_("supplier"),
        help_text=_("If blank, it is printed for all suppliers."),
    )
    # Two lines of the page.
    text = models.CharField(
        _("message"), max_length=120, validators=[validate_printable], help_text=_("Up to 120 characters.")
    )
    history = HistoricalRecords()

    class Meta:
        verbose_name = _("message on invoices")
        verbose_name_plural = _("messages on invoices")
        ordering = ["-month", "id"]
        constraints = [
            models.UniqueConstraint(fields=["month", "supplier"], name="one_message_per_supplier"),
            models.UniqueConstraint(
                fields=["month"],
                condition=Q(supplier__isnull=True),
                name="one_message_for_all",
                violation_error_message=_("This month already has a message for all suppliers."),
            ),
        ]

    def __str__(self) -> str:
        return f"{local(self.month)} {self.text[:20]}"
