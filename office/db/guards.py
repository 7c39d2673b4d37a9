"""Rules that the database itself enforces, as triggers.

A model lists its own in `guards`. They are installed after each `migrate` rather than by a migration, because
SQLite drops a table's triggers whenever a migration rebuilds that table.
"""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from django.apps import apps
from django.db import connection, models, transaction
from django.db.migrations.executor import MigrationExecutor

PREFIX = "guard_"


@dataclass(frozen=True)
class Guard:
    """Refuses `events` on a row for which the SQL condition `when` holds."""

    name: str
    events: tuple[str, ...]
    message: str
    when: str = "1 = 1"
    # Run first on PostgreSQL, where two writers could otherwise both pass the condition.
    lock: str = ""


def immutable(message: str, when: str = "1 = 1") -> Guard:
    return Guard("immutable", ("UPDATE", "DELETE"), message, when)


def unchanged(model: type[models.Model], *, except_for: str) -> str:
    """The SQL condition that an update leaves every other column of the model as it was."""
    columns = [f'"{field.column}"' for field in model._meta.concrete_fields if field.name != except_for]
    return " AND ".join(f"COALESCE(NEW.{c} = OLD.{c}, NEW.{c} IS NULL AND OLD.{c} IS NULL)" for c in columns)


def _statements() -> Iterator[tuple[str, list[str]]]:
    for model in apps.get_models():
        table = model._meta.db_table
        for guard in () if model._meta.proxy else getattr(model, "guards", ()):
            whole_table = ("TRUNCATE",) if connection.vendor == "postgresql" and "DELETE" in guard.events else ()
            for event in guard.events + whole_table:
                name = f"{PREFIX}{table}_{guard.name}_{event.lower()}"
                yield name, _create(name, table, event, guard)


def _create(name: str, table: str, event: str, guard: Guard) -> list[str]:
    if connection.vendor == "sqlite":
        refuse = f"SELECT RAISE(ABORT, '{guard.message}')"
        return [f"CREATE TRIGGER {name} BEFORE {event} ON {table} WHEN {guard.when} BEGIN {refuse}; END"]
    refuse = f"RAISE integrity_constraint_violation USING MESSAGE = '{guard.message}';"
    if event == "TRUNCATE":
        body, each = refuse, "STATEMENT"
    else:
        lock = f"PERFORM {guard.lock};" if guard.lock else ""
        body = f"{lock} IF {guard.when} THEN {refuse} END IF; RETURN {'OLD' if event == 'DELETE' else 'NEW'};"
        each = "ROW"
    return [
        f"CREATE FUNCTION {name}() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN {body} END $$",
        f"CREATE TRIGGER {name} BEFORE {event} ON {table} FOR EACH {each} EXECUTE FUNCTION {name}()",
    ]


def _installed() -> dict[str, str]:
    """Each working guard's code."""
    query = {
        "sqlite": "SELECT name, sql FROM sqlite_master WHERE type = 'trigger'",
        "postgresql": """SELECT tgname, prosrc FROM pg_trigger JOIN pg_proc ON pg_proc.oid = tgfoid
            WHERE tgenabled IN ('O', 'A') AND pg_table_is_visible(tgrelid)""",
    }[connection.vendor]
    with connection.cursor() as cursor:
        cursor.execute(query)
        return {name: code for name, code in cursor.fetchall() if name.startswith(PREFIX)}


def missing() -> list[str]:
    """A guard that is switched off, or whose code is out of date, counts as missing."""
    installed = _installed()
    return [name for name, statements in _statements() if installed.get(name) != _code(statements[0])]


def _code(create: str) -> str:
    return create if connection.vendor == "sqlite" else create.split("$$")[1]


def _drop(name: str) -> str:
    return (
        f"DROP TRIGGER IF EXISTS {name}" if connection.vendor == "sqlite" else f"DROP FUNCTION IF EXISTS {name} CASCADE"
    )


@transaction.atomic
def install() -> None:
    wanted = set(missing())
    with connection.cursor() as cursor:
        for name, statements in _statements():
            for statement in [_drop(name), *statements] if name in wanted else []:
                cursor.execute(statement)


@transaction.atomic
def remove() -> None:
    with connection.cursor() as cursor:
        for name in _installed():
            cursor.execute(_drop(name))


@contextmanager
def lifted() -> Iterator[None]:
    """Removes the guards meanwhile, for emptying a sample database. For real data, see `deleting`."""
    remove()
    try:
        yield
    finally:
        install()


@contextmanager
def deleting(tables: Collection[type[models.Model]]) -> Iterator[None]:
    """Lets one transaction delete from these tables, which it holds alone. No other ever finds a guard missing."""
    names = sorted({model._meta.db_table for model in tables})
    with transaction.atomic(), connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            cursor.execute(f"LOCK TABLE {', '.join(names)}")
        for model in tables:
            for guard in getattr(model, "guards", ()):
                cursor.execute(_drop(f"{PREFIX}{model._meta.db_table}_{guard.name}_delete"))
        # Without an index, the database would read a whole table for each row whose references it checks.
        links = (link.remote_field for model in tables for link in model._meta.get_fields(include_hidden=True))
        keys: list[Any] = [each for each in links if isinstance(each, models.ForeignKey)]
        bare = [each for each in keys if each.db_constraint and not (each.db_index or each.unique)]
        for number, link in enumerate(bare):
            cursor.execute(f'CREATE INDEX deleting_{number} ON {link.model._meta.db_table} ("{link.column}")')
        yield
        connection.check_constraints(sorted({*names, *(link.model._meta.db_table for link in bare)}))
        for number in range(len(bare)):
            cursor.execute(f"DROP INDEX deleting_{number}")
        install()


def migrations_pending() -> bool:
    executor = MigrationExecutor(connection)
    return bool(executor.migration_plan(executor.loader.graph.leaf_nodes()))


def remove_before_migration(plan: list[Any], **_: Any) -> None:
    if plan:
        remove()


def restore_after_migration(**_: Any) -> None:
    # The guards describe the current models, so they wait until every migration has run.
    if not migrations_pending():
        install()
