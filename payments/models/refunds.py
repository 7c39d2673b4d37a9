from django.db import models
from django.utils.translation import gettext_lazy as _

from billing.models.charges import Decided
from office.fields import BankAccount
from payments.models.ledger import LedgerEntry, OnAccount


class RefundRequest(OnAccount, Decided, BankAccount):
    class State(models.TextChoices):
        WAITING = "waiting", _("Waiting for approval")
        GRANTED = "granted", _("Granted")
        PAID = "paid", _("Paid out")
        REFUSED = "refused", _("Not granted")

    amount = models.BigIntegerField(_("amount"))
    reason = models.CharField(_("reason"), max_length=500)
    account_name = models.CharField(_("account holder (kana)"), max_length=60)
    state = models.CharField(_("state"), max_length=10, choices=State, default=State.WAITING, db_index=True)
    entry = models.OneToOneField(
        LedgerEntry, models.PROTECT, null=True, related_name="+", verbose_name=_("ledger entry")
    )
    paid_on = models.DateField(_("paid out on"), null=True)

    class Meta:
        verbose_name = _("refund request")
        verbose_name_plural = _("refund requests")
        default_permissions = ("view", "add", "change")
        ordering = ["-id"]

    def __str__(self) -> str:
        return f"{self.customer} {self.amount:,}"
