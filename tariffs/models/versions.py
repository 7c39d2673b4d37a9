import functools
import hashlib
import json

from django.conf import settings
from django.db import models
from django.utils.translation import gettext_lazy as _
from simple_history.models import HistoricalRecords

from office.db.guards import immutable
from office.fields import CodeField
from office.local_dates import local
from office.models import HandEntered
from tariffs.engine.definition import Definition, Version
from tariffs.models.suppliers import Supplier, validate_code


class Tariff(models.Model):
    supplier = models.ForeignKey(Supplier, models.PROTECT, related_name="tariffs", verbose_name=_("supplier"))
    code = CodeField(_("code"), max_length=60, unique=True, validators=[validate_code])
    name = models.CharField(_("name"), max_length=80)
    document = models.CharField(_("title of its document"), max_length=120, blank=True)
    is_general = models.BooleanField(
        _("general tariff"),
        default=False,
        help_text=_("The supplier's 一般料金, against which compensation is limited and back-billing is worked out."),
    )
    history = HistoricalRecords()

    class Meta:
        verbose_name = _("tariff")
        verbose_name_plural = _("tariffs")
        ordering = ["code"]
        constraints = [
            models.UniqueConstraint(
                fields=["supplier"],
                condition=models.Q(is_general=True),
                name="one_general_tariff_per_supplier",
                violation_error_message=_("The supplier already has a general tariff."),
            )
        ]

    def __str__(self) -> str:
        return self.name

    @classmethod
    def in_use(cls) -> "models.QuerySet[Tariff]":
        return cls.objects.filter(supplier__in=Supplier.in_use())


_parse = functools.lru_cache(maxsize=256)(Definition.model_validate_json)


class TariffVersion(HandEntered):
    """In force from its date until the next published version's."""

    class State(models.TextChoices):
        DRAFT = "draft", _("Draft")
        PUBLISHED = "published", _("Published")

    tariff = models.ForeignKey(Tariff, models.PROTECT, related_name="versions", verbose_name=_("tariff"))
    effective_from = models.DateField(_("in force from"))
    state = models.CharField(_("state"), max_length=10, choices=State, default=State.DRAFT, editable=False)
    definition = models.JSONField(_("definition"), editable=False)
    note = models.CharField(_("note"), max_length=200, blank=True)
    published_by = models.ForeignKey(
        settings.AUTH_USER_MODEL,
        models.PROTECT,
        null=True,
        editable=False,
        related_name="+",
        verbose_name=_("published by"),
    )
    published_at = models.DateTimeField(_("published at"), null=True, editable=False)
    history = HistoricalRecords()

    guards = (immutable("A published tariff version cannot be changed", when="OLD.state = 'published'"),)

    class Meta:
        verbose_name = _("tariff version")
        verbose_name_plural = _("tariff versions")
        ordering = ["tariff__code", "-effective_from"]
        permissions = [("publish_tariffversion", "Can publish tariff version")]
        constraints = [
            models.UniqueConstraint(
                fields=["tariff", "effective_from"],
                name="one_version_per_date",
                violation_error_message=_("The tariff already has a version from that date."),
            )
        ]

    def __str__(self) -> str:
        return f"{self.tariff} {local(self.effective_from)}"

    @property
    def parsed(self) -> Definition:
        return _parse(json.dumps(self.definition))

    @property
    def is_published(self) -> bool:
        return self.state == self.State.PUBLISHED

    @property
    def fingerprint(self) -> str:
        """Changes with anything that affects a price."""
        return hashlib.sha256(
            json.dumps([str(self.effective_from), self.definition], sort_keys=True).encode()
        ).hexdigest()

    def previous(self) -> "TariffVersion | None":
        """The published version that this one takes over from."""
        earlier = self.tariff.versions.filter(state=self.State.PUBLISHED, effective_from__lt=self.effective_from)
        return earlier.order_by("effective_from").last()

    def following(self) -> "TariffVersion | None":
        later = self.tariff.versions.filter(state=self.State.PUBLISHED, effective_from__gt=self.effective_from)
        return later.order_by("effective_from").first()

    def for_engine(self) -> Version:
        return Version(self.pk, self.effective_from, self.parsed)
