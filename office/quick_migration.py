from typing import Any

from django.db import migrations
from django.db.migrations.state import ModelState, ProjectState
from django.db.migrations.utils import resolve_relation

Key = tuple[str, str]


class QuickMigration(migrations.Migration):
    """Gives each operation only its own model and those that it points to.

    Django would rebuild every model after each operation, which takes seconds in all. Use it only for operations on
    one model that change no key or table name that others refer to.
    """

    def apply(self, project_state: ProjectState, schema_editor: Any, collect_sql: bool = False) -> ProjectState:
        vars(project_state).pop("apps", None)
        operation: Any
        for operation in self.operations:
            key = self.app_label, getattr(operation, "model_name_lower", None) or operation.name_lower
            before = _part(project_state, key)
            operation.state_forwards(self.app_label, project_state)
            operation.database_forwards(self.app_label, schema_editor, before, _part(project_state, key))
        return project_state


def _part(state: ProjectState, key: Key) -> ProjectState:
    models: dict[Key, ModelState] = {}
    wanted = [key]
    while wanted:
        if (key := wanted.pop()) not in models and key in state.models:
            models[key] = model = state.models[key].clone()
            targets = [*model.bases, *(each.remote_field.model for each in model.fields.values() if each.remote_field)]
            wanted += [resolve_relation(each, *key) for each in targets if isinstance(each, str)]
    return ProjectState(models, state.real_apps)
