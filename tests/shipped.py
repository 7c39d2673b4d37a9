"""What `init` leaves in the database. Working it out for each test would be a tenth of the suite's time."""

from django.apps import apps
from django.contrib.auth.models import Group
from django.db import connection
from django.db.models.signals import post_migrate
from django.dispatch import receiver

from office import roles
from office.models import AuditEntry
from tariffs.publishing import install_shipped

# The first test works the rows out, the second inserts them through Django, and the rest repeat its SQL.
_rows, _inserts = [], []


def install():
    if not _rows:
        _rows.extend(_install_and_read())
    elif not _inserts:
        _inserts.extend(_insert_and_record(_rows))
    else:
        with connection.cursor() as cursor:
            for sql, params in _inserts:
                cursor.execute(sql, params)


@receiver(post_migrate)
def _forget(**_):
    """`flush` gives content types and permissions new keys."""
    _rows.clear()
    _inserts.clear()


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
    if connection.vendor == "postgresql":
        # Or psycopg would quote thousands of values again for each test.
        return [(";".join(connection.ops.compose_sql(*each) for each in inserts), None)]
    return inserts
