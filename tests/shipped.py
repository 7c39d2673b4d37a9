"""What `init` leaves in the database. Working it out for each test would be a tenth of the suite's time."""

from django.apps import apps
from django.contrib.auth.models import Group
from django.contrib.contenttypes.models import ContentType
from django.db import connection

from office import roles
from office.models import AuditEntry
from tariffs.publishing import install_shipped

# The first test works the rows out, the second inserts them through Django, and the rest repeat its SQL.
_rows, _inserts = {}, {}


def install():
    # Emptying the database gives content types and permissions new keys.
    generation = ContentType.objects.values_list("pk", flat=True).first()
    if generation not in _rows:
        _rows[generation] = _install_and_read()
    elif generation not in _inserts:
        _inserts[generation] = _insert_and_record(_rows[generation])
    else:
        with connection.cursor() as cursor:
            for sql, params in _inserts[generation]:
                cursor.execute(sql, params)


def _install_and_read():
    earlier = list(AuditEntry.objects.values_list("pk", flat=True))
    roles.install_roles()
    install_shipped()
    entries = list(AuditEntry.objects.exclude(pk__in=earlier).order_by("pk"))
    for entry in entries:
        entry.pk = None
    models = [Group, Group.permissions.through, *apps.get_app_config("tariffs").get_models()]
    return [*(list(model.objects.all()) for model in models), entries]


def _insert_and_record(tables):
    inserts = []

    def record(execute, sql, params, *more):
        if sql.startswith("INSERT"):
            inserts.append((sql, params))
        return execute(sql, params, *more)

    with connection.execute_wrapper(record):
        for rows in filter(None, tables):
            type(rows[0]).objects.bulk_create(rows)
    return inserts
