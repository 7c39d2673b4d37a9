"""Where higher apps take part in what all apps share. A function here gives one hook for each model."""

from collections.abc import Callable, Iterable
from functools import cache
from typing import TYPE_CHECKING, Any

from django.db.models import Model
from django.http import HttpRequest

from office.admin_changes import ChangeReceiver, report_changes
from office.hook_class import Hook

if TYPE_CHECKING:
    from office.admin.blocks import Block, Button
    from office.admin.pages import Page

# (text) -> those of its characters that documents cannot print.
unprintable_characters: Hook[Callable[[str], str]] = Hook()

# (request, kind of import, rows that changed a stored record, is a preview). Called when an admin request has loaded
# a file, while its rows are in the database. A preview is then rolled back.
file_imported: Hook[Callable[[HttpRequest, str, list[dict[str, Any]], bool], None]] = Hook()


@cache
def record_blocks(model: type[Model]) -> "Hook[Callable[[HttpRequest, Any], Iterable[Block | Button]]]":
    """(request, record) -> blocks and buttons to add to the record's admin page."""
    return Hook()


@cache
def admin_pages(model: type[Model]) -> "Hook[type[Page]]":
    """Page classes to add to the model's admin."""
    return Hook()


@cache
def record_changed(model: type[Model]) -> Hook[ChangeReceiver]:
    """(request, record before, record after). Called when an admin request adds, changes or deletes one record.

    `before` is None for a new record, and `after` for a deleted one. It is for telling the user something: the API,
    commands, workers and bulk writes do not call it, so no business rule may depend on it.
    """
    hook: Hook[ChangeReceiver] = Hook()
    report_changes(model, hook)
    return hook
