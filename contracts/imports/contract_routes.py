"""The contract import's `route` column. A code that is not stored yet makes a route."""

from django.core.exceptions import ValidationError

from contracts.models import Route
from office.access import Actor, require
from office.imports.saving import save_all
from office.imports.zeros import unknown, zero_variants


class RouteLookup:
    def __init__(self, actor: Actor) -> None:
        self.actor = actor
        self._by_code = Route.objects.in_bulk(field_name="code")

    def get_or_add(self, code: str) -> Route:
        if code not in self._by_code:
            if other := next((each for each in zero_variants(code) if each in self._by_code), None):
                raise ValidationError({"route": str(unknown(Route, code, other))})
            require(self.actor, "contracts.add_route")
            try:
                (route := Route(code=code)).clean_fields()
            except ValidationError as error:
                raise ValidationError({"route": error.messages}) from error
            save_all([route], self.actor)
            self._by_code[code] = route
        return self._by_code[code]
