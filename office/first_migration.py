from typing import Any

from django.db import migrations
from django.db.migrations.state import ProjectState


class FirstMigration(migrations.Migration):
    """A faster initial migration, which creates the tables from the final model state.

    Django would rebuild every model after each operation, which takes seconds. Use it only for operations that create
    models, with their fields, indexes and constraints.
    """

    def apply(self, project_state: ProjectState, schema_editor: Any, collect_sql: bool = False) -> ProjectState:
        vars(project_state).pop("apps", None)
        self.mutate_state(project_state, preserve=False)
        for model in project_state.apps.get_app_config(self.app_label).get_models():
            if not model._meta.proxy:
                schema_editor.create_model(model)
        return project_state
