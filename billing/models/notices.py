from datetime import date
from typing import Any

from django.core.exceptions import ValidationError
from django.db import models
from django.db.models import Q
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from simple_history.models import HistoricalRecords

from billing.documents.pdf import fonts
from billing.models.deliveries import Delivery, PrintBatch, Sending
from contracts.models import Contract
from office.db.guards import Guard
from office.fields import CodeField
from office.printable import name_unprintable
from tariffs.models import Supplier, TariffVersion


def validate_paragraphs(text: str) -> None:
    if missing := fonts.unprintable(" ".join(text.split())):
        raise ValidationError(name_unprintable(missing))


PART: dict[str, Any] = {"max_length": 3000, "validators": [validate_paragraphs]}


class NoticeText(models.Model):
    """A supplier's own wording of its terms. Kenshin ships none, and makes no notice until it is entered."""

    supplier = models.OneToOneField(Supplier, models.PROTECT, related_name="notice_text", verbose_name=_("supplier"))
    retail_no = CodeField(
        _("retail registration number"),
        max_length=20,
        help_text=_("The ガス小売事業者登録番号, not the invoice number that starts with T."),
    )
    price = models.TextField(_("how the price is worked out"), **PART)
    billing = models.TextField(_("measuring and billing"), **PART)
    payment = models.TextField(_("ways of paying"), **PART)
    gas = models.TextField(_("heat value, pressure and gas group"), **PART)
    term = models.TextField(_("term and renewal"), **PART)
    ending = models.TextField(_("ending by either side, and any penalty"), **PART)
    curtailment = models.TextField(_("limiting or stopping the supply"), **PART)
    safety = models.TextField(_("safety duties"), **PART)
    contacts = models.TextField(_("contacts"), **PART)
    general_has_term = models.BooleanField(
        _("contracts on the general tariff have a term"),
        default=True,
        help_text=_("If not, their notices name no term, and they get none of a renewal."),
    )
    # What happened before then is due no notice.
    since = models.DateTimeField(default=timezone.now, editable=False)
    # When the revisions' notices were last all listed.
    listed_at = models.DateTimeField(null=True, editable=False)
    history = HistoricalRecords(excluded_fields=["listed_at"])

    class Meta:
        verbose_name = _("text of notices")
        verbose_name_plural = _("texts of notices")

    def __str__(self) -> str:
        return str(self.supplier)

    def clean(self) -> None:
        if self.supplier_id and not (self.supplier.address and self.supplier.phone):
            raise ValidationError(_("A notice gives the supplier's address and phone. Enter those first."))
        if self.supplier_id and self.retail_no and self.retail_no == self.supplier.registration_no:
            raise ValidationError({"retail_no": _("That is the invoice registration number.")})


def _changed(*columns: str) -> str:
    same = (f'COALESCE(NEW."{c}" = OLD."{c}", NEW."{c}" IS NULL AND OLD."{c}" IS NULL)' for c in columns)
    return f"NOT ({' AND '.join(same)})"


class ContractNotice(Sending):
    """One notice, from falling due to the proof that it was sent."""

    class Kind(models.TextChoices):
        START = "start", _("New contract")
        RENEWAL = "renewal", _("Renewal")
        REVISION = "revision", _("Revision of the tariff")
        CHANGE = "change", _("Change of the contract")

    # The states besides a delivery's.
    DUE, DROPPED = "due", "dropped"
    STATES = ((DUE, _("To be sent")), *Delivery.State.choices, (DROPPED, _("Not to be sent")))
    SENT = (Delivery.State.MAILED, Delivery.State.POSTED)

    contract = models.ForeignKey(
        Contract, models.PROTECT, related_name="notices", db_index=False, verbose_name=_("contract")
    )
    kind = models.CharField(_("kind"), max_length=8, choices=Kind)
    day = models.DateField(_("in force from"))
    # Set for a revision.
    version = models.ForeignKey(TariffVersion, models.PROTECT, null=True, related_name="+", db_index=False)
    # Above 1 if it was asked for again.
    serial = models.PositiveSmallIntegerField(default=1)
    state = models.CharField(_("state"), max_length=12, choices=STATES, default=DUE)
    batch = models.ForeignKey(PrintBatch, models.PROTECT, null=True, related_name="notices", db_index=False)
    # These are set with the PDF: the name and address on it, and the days of the consents that it relied on.
    recipient = models.JSONField(null=True)
    email_consent_on = models.DateField(_("consented to notices by email on"), null=True)
    short_consent_on = models.DateField(_("consented to short notices on"), null=True)
    file = models.CharField(max_length=200, blank=True)
    sha256 = models.CharField(max_length=64, blank=True)

    guards = (
        Guard("kept", ("DELETE",), "A notice that was made cannot be deleted", "OLD.file <> ''"),
        Guard(
            "paper",
            ("UPDATE",),
            "A notice that was made cannot be changed",
            "OLD.file <> '' AND "
            + _changed("contract_id", "kind", "day", "file", "sha256", "recipient", "short_consent_on"),
        ),
        Guard(
            "proof",
            ("UPDATE",),
            "The delivery of a notice cannot be changed",
            "OLD.state IN ('mailed', 'posted') AND " + _changed("state", "email", "email_consent_on", "at", "batch_id"),
        ),
    )

    class Meta:
        verbose_name = _("contract notice")
        verbose_name_plural = _("contract notices")
        default_permissions = ("view", "change")
        constraints = [models.UniqueConstraint(fields=["contract", "kind", "day", "serial"], name="one_notice")]
        indexes = [
            models.Index(fields=["state", "id"]),
            models.Index(fields=["batch"], condition=Q(batch__isnull=False), name="batched_notices"),
        ]

    def __str__(self) -> str:
        return f"N-{self.pk or 0:06d}"

    @property
    def is_due(self) -> bool:
        return self.state == self.DUE

    @property
    def sent_at(self) -> date | None:
        """The time at which the mail server took it, or the day on which it was posted."""
        if self.state == Delivery.State.POSTED:
            return self.batch.posted_on if self.batch else None
        return self.at if self.state == Delivery.State.MAILED else None
