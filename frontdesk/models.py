from django.db import models


class DeskSnapshot(models.Model):
    """The dashboard's figures as last counted."""

    counted_at = models.DateTimeField()
    figures = models.JSONField()

    class Meta:
        app_label = "config"  # where its migration is
        default_permissions = ()

    def __str__(self) -> str:
        return str(self.counted_at)
