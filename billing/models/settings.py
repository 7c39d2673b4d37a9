from typing import Any

from django.utils.translation import gettext_lazy as _

from office.models import OfficeSettings


class BillingSettings(OfficeSettings):
    """The thresholds for flagging a draft, and for holding one whose reading is missing.

    They are columns of the office's row, because the apps below billing warn with the same thresholds as a reading
    or a price is typed. So the office settings' permissions and history apply.
    """

    class Meta:
        proxy = True
        default_permissions = ()
        verbose_name = verbose_name_plural = _("billing settings")

    def save(self, **kwargs: Any) -> None:
        """As the concrete model, since django-simple-history does not record a proxy's saves."""
        row = OfficeSettings(**{field.attname: getattr(self, field.attname) for field in self._meta.fields})
        row.save(**kwargs)
        self.pk, self._state = row.pk, row._state
