"""What staff tell Kenshin once about transfers: how a bank's statement is laid out, and whose a name is."""

from django.core.exceptions import ValidationError
from django.core.validators import RegexValidator
from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from contracts.models import Customer
from office.fields import CodeField
from payments.formats.statements import Columns
from tariffs.models import Supplier


class StatementLayout(models.Model):
    """Which columns of one bank account's statement hold what."""

    supplier = models.ForeignKey(Supplier, models.PROTECT, related_name="+", verbose_name=_("supplier"))
    bank_name = models.CharField(_("bank name"), max_length=60)
    account_no = CodeField(
        _("account number"),
        max_length=13,
        validators=[RegexValidator(r"\A0*[1-9][0-9]*\Z", _("Enter digits only."))],
    )
    headings = models.JSONField()
    # The first file gave the account number, so one without it is another account's.
    names_account = models.BooleanField(default=False)
    day = models.CharField(_("column of the day"), max_length=100)
    deposit = models.CharField(_("column of the deposit"), max_length=100)
    payer = models.CharField(_("column of the payer's name"), max_length=100)
    withdrawal = models.CharField(_("column of the withdrawal"), max_length=100, blank=True)
    balance = models.CharField(
        _("column of the balance"),
        max_length=100,
        blank=True,
        help_text=_("Without it, a transfer that two statements list waits in the queue."),
    )
    reference = models.CharField(_("column of the reference"), max_length=100, blank=True)
    prefixes = models.CharField(
        _("words to take off the front of a name"),
        max_length=100,
        blank=True,
        help_text=_("Such as 振込. Part several by spaces."),
    )

    class Meta:
        verbose_name = verbose_name_plural = _("statement columns")
        default_permissions = ("view", "change")
        ordering = ["id"]

    def __str__(self) -> str:
        return f"{self.bank_name} {self.account_no}"

    def clean(self) -> None:
        chosen = [label for label in self.columns if label]
        if len(set(chosen)) < len(chosen) or any(self.headings.count(label) != 1 for label in chosen):
            raise ValidationError(_("Choose a different column for each, with a heading that no other column has."))

    @property
    def columns(self) -> Columns:
        return Columns(*(getattr(self, name) for name in Columns._fields))

    @property
    def is_main_account(self) -> bool:
        """Whether it is the supplier's own account, the one that 全銀 notices are for."""
        return self.account_no.lstrip("0") == self.supplier.account_no.lstrip("0")


class PayerName(models.Model):
    """A name on transfers that staff have matched to a customer or, with none, have set aside."""

    supplier = models.ForeignKey(Supplier, models.PROTECT, related_name="+", db_index=False, verbose_name=_("supplier"))
    customer = models.ForeignKey(Customer, models.CASCADE, null=True, related_name="+", verbose_name=_("customer"))
    name = models.CharField(_("payer"), max_length=48)
    key = models.CharField(max_length=200, db_index=True)

    class Meta:
        verbose_name = _("remembered name")
        verbose_name_plural = _("remembered names")
        default_permissions = ("view",)
        constraints = [
            models.UniqueConstraint(fields=["supplier", "key", "customer"], name="a_name_once_for_a_customer"),
            models.UniqueConstraint(fields=["supplier", "key"], condition=Q(customer=None), name="a_name_aside_once"),
        ]

    def __str__(self) -> str:
        return self.name
