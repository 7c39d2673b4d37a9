from typing import Any

from django.db import migrations
from django.db.migrations.state import ProjectState


class FirstMigration(migrations.Migration):
    """Makes an app's tables as its operations leave them. Django would rebuild all models after each, for seconds.

    Only for operations that make models, with their fields, indexes and constraints.
    """

    def apply(self, project_state: ProjectState, schema_editor: Any, collect_sql: bool = False) -> ProjectState:
        vars(project_state).pop("apps", None)
        self.mutate_state(project_state, preserve=False)
        for model in project_state.apps.get_app_config(self.app_label).get_models():
            if not model._meta.proxy:
                schema_editor.create_model(model)
        return project_state
