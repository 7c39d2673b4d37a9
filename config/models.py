from django.db import models


class Heartbeat(models.Model):
    """When a kind of background process last showed that it works."""

    name = models.CharField(max_length=20, primary_key=True)
    heard_at = models.DateTimeField()

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return self.name


class DeskSnapshot(models.Model):
    """The dashboard's figures as last counted."""

    counted_at = models.DateTimeField()
    figures = models.JSONField()

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return str(self.counted_at)
