from django.db import models


class NumberCounter(models.Model):
    """How far the automatic numbers have got. It is one row, so that its lock has no order to get wrong."""

    customer = models.PositiveIntegerField(default=0)
    supplypoint = models.PositiveIntegerField(default=0)
    contract = models.PositiveIntegerField(default=0)

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return f"{self.customer} {self.supplypoint} {self.contract}"
