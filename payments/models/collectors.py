from django.core.exceptions import ValidationError
from django.core.validators import RegexValidator
from django.db import models
from django.utils.translation import gettext_lazy as _
from simple_history.models import HistoricalRecords

from billing.models import Invoice
from contracts.models import Contract
from office.errors import Refused
from office.fields import BankAccount, CodeField, CodeListField, DebitTerms, digits
from payments.formats.kana import bank_name
from tariffs.models import Supplier


class Collector(BankAccount, DebitTerms):
    """A bank or an agent that takes some of a supplier's direct debits. The account is where it pays them in."""

    supplier = models.ForeignKey(Supplier, models.PROTECT, related_name="+", db_index=False, verbose_name=_("supplier"))
    code = CodeField(_("code"), max_length=20)
    name = models.CharField(_("name"), max_length=60, blank=True)
    consignor_code = CodeField(_("consignor code"), max_length=10, validators=[digits(10)])
    consignor_name = models.CharField(_("consignor name (kana)"), max_length=40)
    banks = CodeListField(
        _("banks that it takes"),
        max_length=5000,
        blank=True,
        validators=[RegexValidator(r"\A[0-9]{4}( [0-9]{4})*\Z", _("Give codes of four digits, parted by spaces."))],
        help_text=_("Bank codes, parted by spaces. ゆうちょ is 9900. If blank, it takes all that no other does."),
    )
    in_use = models.BooleanField(_("in use"), default=True)
    history = HistoricalRecords()

    class Meta:
        verbose_name = _("collector")
        verbose_name_plural = _("collectors")
        ordering = ["supplier_id", "code"]
        constraints = [models.UniqueConstraint(fields=["supplier", "code"], name="one_collector_per_code")]

    def __str__(self) -> str:
        return self.name or self.code

    def clean(self) -> None:
        self.clean_own()
        if overlap := self.overlap():
            raise ValidationError({"banks": overlap})

    def clean_own(self) -> None:
        """The checks that do not depend on other collectors."""
        self.code = self.code.lower()
        if blank := [name for name in self.ACCOUNT_FIELDS if not getattr(self, name)]:
            raise ValidationError(dict.fromkeys(blank, _("Direct debit needs this.")))
        try:
            bank_name(self.consignor_name, symbols=self.name_symbols)
        except Refused as refusal:
            raise ValidationError({"consignor_name": str(refusal)}) from refusal

    def overlap(self) -> str:
        """Why it cannot take its banks, if another collector of the supplier does."""
        others = Collector.objects.filter(supplier=self.supplier_id, in_use=True).exclude(pk=self.pk)
        for other in others if self.in_use else ():
            if shared := set(self.banks.split()) & set(other.banks.split()):
                return _("%(other)s already takes bank %(bank)s.") % {"other": other, "bank": min(shared)}
            if not (self.banks or other.banks):
                return _("%(other)s already takes all the other banks.") % {"other": other}
        return ""


class LeftOut(models.Model):
    """A payer that a request had to leave out. The cause is worked out afresh, so mending it clears the list."""

    contract = models.OneToOneField(Contract, models.CASCADE, primary_key=True, related_name="+")

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return str(self.contract)


class ReplacedSlip(models.Model):
    """An invoice that went out with a slip, and that staff have chosen to debit or charge to a card instead."""

    invoice = models.OneToOneField(Invoice, models.CASCADE, primary_key=True, related_name="+")

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return str(self.invoice)

    @classmethod
    def of(cls, invoice: str) -> models.Exists:
        """For the invoice at that path of the outer query."""
        return models.Exists(cls.objects.filter(invoice=models.OuterRef(invoice)))
