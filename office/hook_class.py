"""How a higher app takes part in a lower one: the lower declares a `Hook` in its hooks.py, and the higher connects.

Business functions are connected in the app's `ready()`, so that every process has them. Pages are connected in the
admin modules that define them, so that commands and workers do not load them.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, ParamSpec, TypeVar

from django.core import checks
from django.core.exceptions import ImproperlyConfigured
from django.utils.module_loading import autodiscover_modules

Receiver = TypeVar("Receiver")
Arguments = ParamSpec("Arguments")


class Hook(list[Receiver]):
    """The receivers, in the order in which they were connected. Loop over them to use their results."""

    def connect(self, receiver: Receiver) -> Receiver:
        """Also a decorator."""
        self.append(receiver)
        return receiver

    def send(self: "Hook[Callable[Arguments, None]]", *args: Arguments.args, **kwargs: Arguments.kwargs) -> None:
        for receiver in self:
            receiver(*args, **kwargs)

    if not TYPE_CHECKING:
        __call__ = connect  # only for release 0.1's `@extends(Model)` and `@page_of(Model)`


class RequiredHook(Hook[Receiver]):
    """Money would be lost unless `app` has connected to it. Call `require` before using it: workers run no checks."""

    def __init__(self, name: str, *, app: str) -> None:
        super().__init__()
        self.name, self.app = name, app
        _required.append(self)

    def require(self) -> None:
        if not any(str(getattr(each, "__module__", "")).partition(".")[0] == self.app for each in self):
            raise ImproperlyConfigured(f"The app '{self.app}' is not connected to {self.name}.")


_required: list[RequiredHook[Any]] = []


def check_required_hooks(**kwargs: Any) -> list[checks.Error]:
    autodiscover_modules("hooks")
    errors = []
    for hook in _required:
        try:
            hook.require()
        except ImproperlyConfigured as error:
            hint = f"Keep '{hook.app}' in INSTALLED_APPS. Its AppConfig.ready() connects it."
            errors.append(checks.Error(str(error), hint=hint, id="office.E001"))
    return errors
