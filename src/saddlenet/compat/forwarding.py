"""Leading the names of earlier releases to today's, with a warning that gives the new name.

Tables drive it, and it attaches itself to modules as they are imported. So no live module needs
to know of an old name. drugscreen uses it too.
"""

import contextlib
import functools
import sys
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import CodeType, ModuleType
from typing import Any, TypeVar

Target = TypeVar("Target", bound=Callable[..., Any])
_ABSENT = object()


@dataclass(eq=False)
class Forwarding:
    """One package's old names. Paths are relative to `package`, and `module:name` is an object."""

    package: str
    moved: Mapping[str, str]  # old module → the modules that now hold its names
    renamed: Mapping[str, str] = field(default_factory=dict)  # old object → today's
    arguments: Mapping[str, Mapping[str, str]] = field(default_factory=dict)  # today's by old
    attributes: Mapping[str, str] = field(default_factory=dict)  # → another, or a compat object
    instead: Mapping[str, str] = field(default_factory=dict)  # compat object → the one to use
    patches: Mapping[str, str] = field(default_factory=dict)  # module → a function that edits it
    adapt: Callable[[str, Any], Any] = lambda old_module, found: found

    def install(self) -> None:
        """Serve the old names from now on. Call it at the end of the package's `__init__`."""
        if self not in sys.meta_path:
            sys.meta_path.insert(0, self)
            self._attach(sys.modules[self.package])

    def find(self, path: str, name: str) -> Any:
        """Return what `name` in the old module `path` is now, and warn the caller's caller."""
        if name == "__all__":
            return self._public_names(path)
        if self._is_submodule(path, name):  # as `from package import name` asks before it imports
            return import_module(f"{path}.{name}")
        home, current = self.home_of(path, name)
        found = getattr(home, current)
        _warn(f"{path}.{name}", self._advice(home, current), stacklevel=3)
        return self.adapt(self._relative(path), found)

    def keep_old_names(self, path: str) -> None:
        """Let an imported module serve the names that have left it."""
        namespace = vars(sys.modules[path])
        lazy = namespace.get("__getattr__")

        def get(name: str) -> Any:
            if lazy and name in namespace.get("__all__", ()):
                return lazy(name)
            return self.find(path, name)

        namespace["__getattr__"] = get

    def find_spec(self, path: str, folders: Any = None, _: Any = None) -> ModuleSpec | None:
        """For `sys.meta_path`: stand in for a module that is gone, or watch one that changed."""
        if not path.startswith(f"{self.package}.") or self._relative(path) not in self._involved:
            return None
        if spec := PathFinder.find_spec(path, folders):
            if spec.origin and spec.origin.endswith(".py"):
                spec.loader = _WatchedLoader(path, spec.origin, self._attach)
            if spec.origin:  # or else it is a folder that an earlier release left behind
                return spec
        is_package = any(old.startswith(f"{self._relative(path)}.") for old in self.moved)
        return ModuleSpec(path, _StandInLoader(self), is_package=is_package)  # type: ignore[arg-type]

    def holders(self, path: str) -> list[str]:
        """Return the full paths of the modules that now hold an old module's names."""
        return [self._full(new) for new in self.moved.get(self._relative(path), "").split()]

    def home_of(self, path: str, name: str) -> tuple[ModuleType, str]:
        """Return the module that now has an old name, and its name there."""
        if new := self.renamed.get(f"{self._relative(path)}:{name}"):
            module, _, current = new.partition(":")
            return import_module(self._full(module)), current
        for holder in () if name.startswith("__") else self.holders(path):
            if (found := vars(import_module(holder)).get(name, _ABSENT)) is not _ABSENT:
                defined_in = sys.modules.get(getattr(found, "__module__", ""))
                is_ours = defined_in and defined_in.__name__.startswith(f"{self.package}.")
                if defined_in and is_ours and vars(defined_in).get(name) is found:
                    return defined_in, name
                return sys.modules[holder], name
        raise AttributeError(f"module {path!r} has no attribute {name!r}")

    @functools.cached_property
    def _involved(self) -> set[str]:
        """The modules that the tables speak of, and the packages that once held them."""
        objects = [*self.renamed, *self.arguments, *self.attributes]
        modules = {*self.moved, *self.patches, *(key.partition(":")[0] for key in objects)}
        return modules | {old.rpartition(".")[0] for old in self.moved}

    def _attach(self, module: ModuleType) -> None:
        """Give a module that has just been imported its old names, arguments and attributes."""
        self.keep_old_names(module.__name__)
        here = self._relative(module.__name__)
        for owner, name, current_by_old in _entries(module, here, self.arguments):
            setattr(owner, name, formerly(**current_by_old)(getattr(owner, name)))
        for owner, name, current in _entries(module, here, self.attributes):
            setattr(owner, name, self._old_attribute(name, current))
        if patch := self.patches.get(here):
            self._resolve(patch)(module)

    def _old_attribute(self, name: str, current: str) -> "_OldAttribute":
        if ":" not in current:
            return alias(current, name)
        advice = self._full(self.instead[current]).replace(":", ".")
        return _OldAttribute(name, advice, lambda *on: self._resolve(current).__get__(*on))

    def _advice(self, home: ModuleType, name: str) -> str | None:
        """Return the full name to use in place of an old one, or None if there is none."""
        if name in vars(sys.modules[self.package])["__all__"]:
            return f"{self.package}.{name}"
        if "compat" not in home.__name__.split("."):
            return f"{home.__name__}.{name}"
        instead = self.instead.get(f"{self._relative(home.__name__)}:{name}")
        return instead and self._full(instead).replace(":", ".")

    def _is_submodule(self, path: str, name: str) -> bool:
        folders = vars(sys.modules[path]).get("__path__")
        if folders is None:
            return False
        is_old = self._relative(f"{path}.{name}") in self.moved
        return is_old or bool(PathFinder.find_spec(f"{path}.{name}", folders))

    def _public_names(self, path: str) -> list[str]:
        """Return the names that `import *` gives."""
        prefix = f"{self._relative(path)}:"
        names = [*vars(sys.modules[path])]
        names += [old.removeprefix(prefix) for old in self.renamed if old.startswith(prefix)]
        for module in map(import_module, self.holders(path)):
            names += vars(module).get("__all__", vars(module))
        return [name for name in dict.fromkeys(names) if not name.startswith("_")]

    def _resolve(self, reference: str) -> Any:
        module, _, name = reference.partition(":")
        return getattr(import_module(self._full(module)), name)

    def _relative(self, path: str) -> str:
        return path.removeprefix(self.package).lstrip(".")

    def _full(self, relative: str) -> str:
        is_full = relative.startswith("saddlenet.")  # drugscreen's names may have gone there
        return relative if is_full else f"{self.package}.{relative}"


def formerly(**current_by_old: str) -> Callable[[Target], Target]:
    """Let a function or class take arguments by their old names. A class keeps them as fields."""

    def translating(function: Callable[..., Any]) -> Any:
        @functools.wraps(function)
        def call(*args: Any, **kwargs: Any) -> Any:
            for old in kwargs.keys() & current_by_old.keys():
                whose = f"{function.__module__}.{function.__qualname__.removesuffix('.__init__')}"
                _warn(f"{whose}({old}=…)", f"{current_by_old[old]}=…", stacklevel=2)
            return function(*args, **{current_by_old.get(k, k): v for k, v in kwargs.items()})

        vars(call)["current_by_old"] = current_by_old
        return call

    def decorate(target: Any) -> Any:
        if not isinstance(target, type):
            return translating(target)
        target.__init__ = translating(target.__init__)  # type: ignore[misc]
        for old, current in current_by_old.items():
            setattr(target, old, alias(current, old))
        return target

    return decorate


def alias(current: str, old: str = "") -> "_OldAttribute":
    """Return a class attribute that stands for the attribute `current`."""

    def get(instance: Any, owner: type) -> Any:
        return getattr(owner, current, None) if instance is None else getattr(instance, current)

    return _OldAttribute(old, current, get)


@dataclass
class _OldAttribute:
    name: str
    advice: str
    get: Callable[[Any, type], Any]

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, instance: Any, owner: type) -> Any:
        if instance is not None:
            _warn(f"{owner.__module__}.{owner.__name__}.{self.name}", self.advice, stacklevel=2)
        return self.get(instance, owner)


def _warn(old: str, new: str | None, stacklevel: int) -> None:
    advice = f"Use {new}." if new else "Nothing replaces it, and it keeps working."
    warnings.warn(f"{old} is deprecated. {advice}", DeprecationWarning, stacklevel=stacklevel + 1)


def _entries(module: ModuleType, here: str, table: Mapping[str, Any]) -> list[tuple[Any, str, Any]]:
    """Return a table's entries for one module: the module or class, the name in it, the value."""
    entries = []
    for key, value in table.items():
        path, _, dotted = key.partition(":")
        if path == here:
            *classes, name = dotted.split(".")
            entries.append((functools.reduce(getattr, classes, module), name, value))
    return entries


class _WatchedLoader(SourceFileLoader):
    """Imports a module as usual, and then hands it to `then`."""

    def __init__(self, path: str, file: str, then: Callable[[ModuleType], None]) -> None:
        super().__init__(path, file)
        self._then = then

    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        self._then(module)


class _StandIn(ModuleType):
    """A module that has no file any more. Setting one of its names sets it where it now lives."""

    _forwarding: Forwarding
    _replaced: dict[str, Any]  # the values from before they were set

    def __setattr__(self, name: str, value: Any) -> None:
        if not isinstance(value, ModuleType):  # or else it is a submodule being imported
            with contextlib.suppress(AttributeError):
                home, current = self._forwarding.home_of(self.__name__, name)
                self._replaced.setdefault(name, getattr(home, current))
                return setattr(home, current, value)
        return super().__setattr__(name, value)

    def __delattr__(self, name: str) -> None:
        """Undo the setting, which is what `mock.patch` means by deleting it."""
        if name not in self._replaced:
            return super().__delattr__(name)
        return setattr(*self._forwarding.home_of(self.__name__, name), self._replaced.pop(name))


class _StandInLoader:
    """Makes a module for a path that has no file any more."""

    def __init__(self, forwarding: Forwarding) -> None:
        self._forwarding = forwarding

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        module = _StandIn(spec.name)
        vars(module).update(_forwarding=self._forwarding, _replaced={})
        return module

    def exec_module(self, module: ModuleType) -> None:
        self._forwarding.keep_old_names(module.__name__)

    def get_code(self, path: str) -> CodeType:
        """For `python -m`, which runs the module's first successor."""
        successor = self._forwarding.holders(path)[0]
        source = f"import runpy; runpy.run_module({successor!r}, None, '__main__', True)"
        return compile(source, path, "exec")
