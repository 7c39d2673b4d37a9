"""Refuses import rows that would lower what is owed, because an import has no second person's approval."""

from collections.abc import Container
from functools import cached_property
from typing import Any

from django.utils.translation import gettext as _

from contracts.concessions.losses import LossSince, Part, watch
from office.imports.resource import OfficeResource
from office.models import OfficeSettings


class GuardedImport(OfficeResource):
    def at_stake(self, instance: Any, replaced: set[str]) -> tuple[int, Container[Part]] | None:
        """The site at which this row could lower what is owed, and the kinds of amount affected. None if it cannot."""
        raise NotImplementedError

    @cached_property
    def _needs_second_person(self) -> bool:
        return self.actor is not None and OfficeSettings.load().second_person

    def do_instance_save(self, instance: Any, is_create: bool) -> None:
        found = self._needs_second_person and self.at_stake(instance, set(self.replaced.get(self.row_number, ())))
        if found and found[0] not in self._watched:
            self._watched[found[0]] = self.row_number, watch(*found)
        super().do_instance_save(instance, is_create)

    def import_data(self, *args: Any, **kwargs: Any) -> Any:
        self._watched: dict[int, tuple[int, LossSince]] = {}
        result = super().import_data(*args, **kwargs)
        for row_number, loss_since in self._watched.values():
            if yen := loss_since().yen:
                text = _("This row gives up %(yen)s yen, which needs a second person. Make the change on its own page.")
                self.refuse(row_number, "", text % {"yen": f"{yen:,}"})
        return result
