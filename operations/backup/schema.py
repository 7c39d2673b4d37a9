"""The database schema for a given set of migrations, which may be older than the current ones."""

from collections.abc import Iterator
from contextlib import contextmanager

from django.db import connection
from django.db.migrations.executor import MigrationExecutor
from django.db.migrations.loader import MigrationLoader
from django.db.models import Model
from django.utils.translation import gettext as _

from office.errors import Refused

Migrations = list[tuple[str, str]]


def _models(loader: MigrationLoader, migrations: Migrations) -> dict[str, type[Model]]:
    models = loader.project_state(migrations).apps.get_models(include_auto_created=True)
    return {model._meta.db_table: model for model in models if model._meta.managed and not model._meta.proxy}


def _known(loader: MigrationLoader, migrations: Migrations) -> Migrations:
    """The migrations under their current names, since they may have been squashed. Refuses unknown ones."""
    names = set(migrations)
    for name, squashed in loader.replacements.items():
        if names.issuperset(squashed.replaces):
            names = names.difference(squashed.replaces) | {name}
    if unknown := sorted(names.difference(loader.graph.nodes)):
        message = _("This version of Kenshin does not know the migration %(name)s. Use the version that has it.")
        raise Refused(message % {"name": ".".join(unknown[0])})
    return sorted(names)


def present() -> tuple[Migrations, dict[str, type[Model]]]:
    loader = MigrationLoader(connection)
    if not loader.applied_migrations:
        raise Refused(_("The database is empty, so there is nothing to back up."))
    # Squashed migrations leave their old names behind. Any other unknown name is from a newer version.
    replaced = {name for squashed in loader.replacements.values() for name in squashed.replaces}
    replaced -= set(loader.graph.nodes)
    applied = _known(loader, [name for name in loader.applied_migrations if name not in replaced])
    return applied, _models(loader, applied)


def build(migrations: Migrations) -> dict[str, type[Model]]:
    """Makes the tables in an empty database. No signal is sent, so they get no permissions and no guards."""
    executor = MigrationExecutor(connection)
    wanted = _known(executor.loader, migrations)
    everything = executor.migration_plan(executor.loader.graph.leaf_nodes(), clean_start=True)
    executor.migrate(wanted, plan=[step for step in everything if (step[0].app_label, step[0].name) in wanted])
    connection.check_constraints()  # PostgreSQL alters no table that has checks waiting from a data migration
    return _models(executor.loader, wanted)


@contextmanager
def keys_checked_afterwards() -> Iterator[None]:
    """In a transaction, drops PostgreSQL's foreign keys and adds them back: faster than checking each row."""
    keys = []
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            cursor.execute(
                """SELECT conrelid::regclass::text, quote_ident(conname), pg_get_constraintdef(oid)
                FROM pg_constraint WHERE contype = 'f' AND pg_table_is_visible(conrelid)"""
            )
            keys = cursor.fetchall()
        for table, name, _definition in keys:
            cursor.execute(f"ALTER TABLE {table} DROP CONSTRAINT {name}")
        yield
        for table, name, definition in keys:
            cursor.execute(f"ALTER TABLE {table} ADD CONSTRAINT {name} {definition}")
    connection.check_constraints()
