from django.db import models
from django.utils.translation import gettext_lazy as _


class SigninSettings(models.Model):
    """The one row of the office's choices about signing in."""

    require_code = models.BooleanField(
        _("require two-step sign-in of everyone"),
        default=False,
        help_text=_("Whoever has not set it up, you included, must do so before they can open another page."),
    )

    class Meta:
        verbose_name = verbose_name_plural = _("sign-in settings")
        default_permissions = ("change",)
        constraints = [models.CheckConstraint(condition=models.Q(id=1), name="one_signin_settings_row")]

    def __str__(self) -> str:
        return str(self._meta.verbose_name)

    @classmethod
    def load(cls) -> "SigninSettings":
        return cls.objects.first() or cls(id=1)


class RecoveryCode(models.Model):
    """An unused one. A reset of two-step sign-in deletes it with the device."""

    device = models.ForeignKey("otp_totp.TOTPDevice", models.CASCADE, related_name="+")
    digest = models.CharField(max_length=64)

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return str(self.pk)
