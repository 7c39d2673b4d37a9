"""Takes out of Django's and pytest's machinery the work that no test needs."""

import threading

from django.contrib.auth.models import Permission
from django.contrib.contenttypes.models import ContentType
from django.contrib.staticfiles.handlers import StaticFilesHandler
from django.db import connection, transaction
from django.template.base import Template
from django.test import TransactionTestCase
from django.test.signals import template_rendered
from django.urls import base as urls
from django.utils.translation import trans_real
from xdist.scheduler import LoadFileScheduling

from office.db import guards


class FaultsTogether(LoadFileScheduling):
    """Gives all of tests/faults to one worker, so that their office is built once."""

    def _split_scope(self, nodeid):
        return "faults" if nodeid.startswith("tests/faults/") else super()._split_scope(nodeid)


def use_plain_thread_locals(patch):
    """Django's own also serve async code, which Kenshin has none of, and a page reads them thousands of times."""
    patch.setattr(trans_real, "_active", threading.local())
    patch.setattr(urls, "_prefixes", threading.local())
    patch.setattr(urls, "_urlconfs", threading.local())


def leave_static_files_to_whitenoise(patch):
    """As in production. The live server's own handler has a browser ask again for every file at every page."""
    patch.setattr(StaticFilesHandler, "_should_handle", lambda self, path: False)


def record_only_whole_templates(patch):
    """For `response.context`, the test client would copy the context at each of a page's hundreds of includes."""

    def render(self, context):
        if context.template is self:
            template_rendered.send(sender=self, template=self, context=context)
        return self.nodelist.render(context)

    patch.setattr(Template, "_render", render)


def delete_only_what_was_committed(patch):
    """After a test that commits, Django would truncate every table, and then make all the permissions again."""
    kept = {ContentType._meta.db_table, Permission._meta.db_table}

    def delete(_test):
        tables = set(connection.introspection.django_table_names(only_existing=True, include_views=False)) - kept
        with guards.lifted(), transaction.atomic(), connection.cursor() as cursor:
            cursor.execute(
                " UNION ALL ".join(f"SELECT '{each}' WHERE EXISTS (SELECT 1 FROM {each})" for each in tables)
            )
            for (table,) in cursor.fetchall():
                cursor.execute(f"DELETE FROM {table}")

    patch.setattr(TransactionTestCase, "_fixture_teardown", delete)
