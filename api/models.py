from datetime import date

from django.conf import settings
from django.db import models
from django.utils.translation import gettext_lazy as _


class Token(models.Model):
    """Lets a program act as one user. Only the secret's hash is kept."""

    class Status(models.TextChoices):
        LIVE = "live", _("Usable")
        REVOKED = "revoked", _("Revoked")
        EXPIRED = "expired", _("Expired")
        USER_INACTIVE = "user_inactive", _("Its user is inactive")

    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, related_name="+", verbose_name=_("acts as"))
    name = models.CharField(_("used by"), max_length=80)
    # Enough to tell which token a program holds, and too little to guess it from.
    prefix = models.CharField(_("begins with"), max_length=20)
    sha256 = models.CharField(max_length=64, unique=True)
    issued_at = models.DateTimeField(_("issued at"), auto_now_add=True)
    valid_until = models.DateField(_("valid until"), null=True, blank=True)
    last_used_on = models.DateField(_("last used on"), null=True, editable=False)
    revoked_at = models.DateTimeField(_("revoked at"), null=True, editable=False)

    class Meta:
        verbose_name = _("API token")
        verbose_name_plural = _("API tokens")
        default_permissions = ("view", "add")
        permissions = [("revoke_token", "Can revoke API tokens")]
        ordering = ["-id"]
        constraints = [
            # Reloading the page that issued a token must not issue another.
            models.UniqueConstraint(
                fields=["user", "name"],
                condition=models.Q(revoked_at__isnull=True),
                name="one_token_per_name",
                violation_error_message=_("The user already has a token of that name. Revoke it, or use another name."),
            )
        ]

    def __str__(self) -> str:
        return f"{self.name} ({self.prefix}…)"

    def status(self, today: date) -> "Token.Status":
        if self.revoked_at:
            return self.Status.REVOKED
        if self.valid_until and self.valid_until < today:
            return self.Status.EXPIRED
        return self.Status.LIVE if self.user.is_active else self.Status.USER_INACTIVE


class StoredAnswer(models.Model):
    """The response to a request with an idempotency key. It is committed in the request's own transaction."""

    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, related_name="+", db_index=False)
    key = models.CharField(max_length=200)
    request_sha256 = models.CharField(max_length=64)
    status = models.PositiveSmallIntegerField(default=0)
    # Text, since PostgreSQL's JSON would reorder the keys.
    body = models.TextField()
    at = models.DateTimeField(auto_now_add=True)

    class Meta:
        default_permissions = ()
        constraints = [models.UniqueConstraint(fields=["user", "key"], name="one_answer_per_key")]

    def __str__(self) -> str:
        return self.key
