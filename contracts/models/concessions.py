from django.conf import settings
from django.db import models
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from contracts.models.customers import Customer
from office.db.guards import immutable
from office.models import HandEntered


class Concession(HandEntered):
    """An action that lowers what a customer owes. It is kept here, not carried out, until a second person agrees."""

    class State(models.TextChoices):
        WAITING = "waiting", _("Waiting for approval")
        APPROVED = "approved", _("Approved")
        REJECTED = "rejected", _("Rejected or taken back")

    state = models.CharField(_("state"), max_length=10, choices=State, default=State.WAITING)
    customer = models.ForeignKey(Customer, models.PROTECT, related_name="concessions", verbose_name=_("customer"))
    # The business function's dotted path, and what to call it with.
    action = models.CharField(max_length=200)
    arguments = models.JSONField()
    # In English, and translated when shown, as are the messages in the two lists.
    title = models.CharField(_("action"), max_length=80)
    particulars = models.JSONField(default=list)
    # Each a label, the yen without the action, and the yen with it. Null is an amount that is not known.
    lines = models.JSONField(default=list)
    amount = models.BigIntegerField(_("given up"))
    reason = models.CharField(_("reason"), max_length=500)
    created_at = models.DateTimeField(_("asked at"), auto_now_add=True)
    decided_by = models.ForeignKey(
        settings.AUTH_USER_MODEL,
        models.PROTECT,
        null=True,
        related_name="+",
        db_index=False,
        verbose_name=_("decided by"),
    )
    decided_at = models.DateTimeField(_("decided at"), null=True)

    guards = (immutable("A decided concession cannot be changed", when="OLD.state <> 'waiting'"),)

    class Meta:
        verbose_name = _("concession")
        verbose_name_plural = _("concessions")
        ordering = ["-id"]
        default_permissions = ("view",)
        permissions = [
            ("approve_concession", "Can approve and reject concessions"),
            ("confirm_concession", "Can be the second person for an approver's concession"),
        ]

    def __str__(self) -> str:
        return f"#{self.pk} {gettext(self.title)}"

    @property
    def is_incomplete(self) -> bool:
        """Whether it also gives up an amount that cannot be worked out yet."""
        return any(before is None for _label, before, _after in self.lines)
