"""What `init` leaves in the database. Working it out for each test would be a tenth of the suite's time."""

import copy

from django.apps import apps
from django.contrib.auth.models import Group
from django.contrib.contenttypes.models import ContentType

from office import roles
from office.models import AuditEntry
from tariffs.publishing import install_shipped

_rows = {}


def install():
    models = [Group, Group.permissions.through, *apps.get_app_config("tariffs").get_models()]
    # Emptying the database gives content types and permissions new keys.
    generation = ContentType.objects.values_list("pk", flat=True).first()
    if generation in _rows:
        for rows in filter(None, _rows[generation]):
            type(rows[0]).objects.bulk_create(map(copy.copy, rows))
        return
    earlier = list(AuditEntry.objects.values_list("pk", flat=True))
    roles.install_roles()
    install_shipped()
    entries = list(AuditEntry.objects.exclude(pk__in=earlier).order_by("pk"))
    for entry in entries:
        entry.pk = None
    _rows[generation] = [*(list(model.objects.all()) for model in models), entries]
