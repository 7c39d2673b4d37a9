"""Makes the names in `moved_names` keep working, each with a warning. It acts as modules are imported."""

import sys
import warnings
from collections import defaultdict
from collections.abc import Callable, Sequence
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import find_spec
from types import ModuleType
from typing import Any

from office.moved_names import MOVED, MovedWarning

_MODULES = {old: new for old, new in MOVED.items() if ":" not in old}
# By module: the names that moved out of it or were renamed.
_NAMES: defaultdict[str, dict[str, str]] = defaultdict(dict)
for _old in MOVED.keys() - _MODULES.keys():
    _NAMES[_old.partition(":")[0]][_old.partition(":")[2]] = MOVED[_old]


def _warn(old: str, new: str, depth: int = 3) -> None:
    warnings.warn(f"{old} is now {new}".replace(":", "."), MovedWarning, stacklevel=depth)


def _new_module(name: str) -> str | None:
    """A package's modules move with it, unless they are listed themselves."""
    package, _dot, last = name.rpartition(".")
    if name in _MODULES or not package:
        return _MODULES.get(name)
    return f"{moved}.{last}" if (moved := _new_module(package)) else None


def _forward(module: str, name: str) -> Any:
    new_module = _new_module(module)
    target = _NAMES.get(module, {}).get(name) or (new_module and f"{new_module}:{name}")
    if target:
        path, _colon, new_name = target.partition(":")
        if name == "__all__":
            public = [each for each in vars(import_module(path)) if not each.startswith("_")]
            return [*public, *filter(str.isidentifier, _NAMES.get(module, {}))]
        if not name.startswith("__") and hasattr(import_module(path), new_name):
            _warn(f"{module}:{name}", target, 4)
            return getattr(import_module(path), new_name)
    if not name.startswith("__") and f"{module}.{name}" in _MODULES:
        return import_module(f"{module}.{name}")
    raise AttributeError(f"module {module!r} has no attribute {name!r}")


class _OldModule(ModuleType):
    def __getattr__(self, name: str) -> Any:
        return _forward(self.__name__, name)

    def __setattr__(self, name: str, value: Any) -> None:
        """Setting an attribute on the old module sets it on the new one."""
        if name.startswith("__") or isinstance(value, ModuleType):
            super().__setattr__(name, value)
        else:
            setattr(import_module(_new_module(self.__name__) or ""), name, value)


def _old_attribute(old: str, new: str) -> property:
    def read(record: Any) -> Any:
        _warn(old, new)
        return getattr(record, new)

    def write(record: Any, value: Any) -> None:
        _warn(old, new)
        setattr(record, new, value)

    return property(read, write)


def _taking_old_keyword(function: Callable[..., Any], old: str, new: str) -> Callable[..., Any]:
    def call(*args: Any, **kwargs: Any) -> Any:
        if old in kwargs:
            _warn(f"The argument {old}", new)
            kwargs[new] = kwargs.pop(old)
        return function(*args, **kwargs)

    call.__name__, call.__doc__ = function.__name__, function.__doc__
    return call


def _keep_old_names(module: ModuleType) -> None:
    vars(module)["__getattr__"] = lambda name: _forward(module.__name__, name)
    for old, new in _NAMES.get(module.__name__, {}).items():
        path, _bracket, keyword = old.rstrip(")").partition("(")
        class_name, _dot, member = path.rpartition(".")
        owner = getattr(module, class_name) if class_name else module
        if keyword:
            setattr(owner, member, _taking_old_keyword(getattr(owner, member), keyword, new))
        elif class_name:
            method = getattr(owner, new, None)
            setattr(owner, member, _old_method(member, new) if callable(method) else _old_attribute(member, new))


def _old_method(old: str, new: str) -> Callable[..., Any]:
    def call(*args: Any, **kwargs: Any) -> Any:
        _warn(old, new)
        return getattr(args[0], new)(*args[1:], **kwargs)

    return call


class _Finder(MetaPathFinder, Loader):
    # Packages that lost a module forward it too, for `import billing` followed by `billing.approval`.
    _amended = {*_NAMES, *(old.rpartition(".")[0] for old in _MODULES)}

    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        if new := _new_module(name):
            found = find_spec(new)
            return found and ModuleSpec(name, self, is_package=found.submodule_search_locations is not None)
        if name not in self._amended or not ((spec := PathFinder.find_spec(name, path)) and spec.loader):
            return None
        execute = spec.loader.exec_module

        def execute_and_amend(module: ModuleType) -> None:
            execute(module)
            _keep_old_names(module)

        vars(spec.loader)["exec_module"] = execute_and_amend
        return spec

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        return _OldModule(spec.name)

    def exec_module(self, module: ModuleType) -> None:
        """It has no code of its own."""


def install() -> None:
    sys.meta_path.insert(0, _Finder())
    # These were imported before the finder was installed, so they are patched now.
    for name in [each for each in _Finder._amended if each in sys.modules]:
        _keep_old_names(sys.modules[name])
