"""The parts from which `keys.py` declares the settings."""

from collections.abc import Iterable, Iterator, Mapping
from copy import copy
from dataclasses import dataclass, field
from typing import Any, Self


@dataclass(frozen=True)
class Key:
    """The declaration of one setting."""

    section: str
    default: Any
    topics: tuple[str, ...]  # what depends on it
    help: str
    shown: str | None  # in the manual, in place of a default that would tell little
    bounds: dict[str, Any]  # in JSON Schema's words
    is_file: bool = False
    flag: str | None = None  # of `drugscreen predict`, if that takes it too


@dataclass(frozen=True)
class Section:
    """A section of the config. Calling it declares a setting there."""

    title: str

    def __call__(
        self,
        default: Any,
        topics: str,
        help: str,
        shown: str | None = None,
        *,
        file: bool = False,
        flag: str | None = None,
        **bounds: Any,
    ) -> Any:
        """Declare a setting."""
        key = Key(self.title, default, tuple(topics.split()), help, shown, bounds, file, flag)
        # A factory leaves no class attribute, so a key that `only` withheld cannot be read.
        return field(default_factory=lambda: copy(default), metadata={"key": key})


class Declared(Mapping[str, Any]):
    """Settings whose attributes can also be read as a mapping."""

    def only(self, keys: Iterable[str]) -> Self:
        """Return just these keys.

        Code that reads another fails, so no dependency goes unrecorded.
        """
        return self._of({key: self[key] for key in keys})

    def __or__(self, changes: Mapping[str, Any]) -> Self:
        return self._of({**self, **changes})

    @classmethod
    def _of(cls, values: Mapping[str, Any]) -> Self:
        made = object.__new__(cls)
        vars(made).update(values)
        return made

    def __getitem__(self, key: str) -> Any:
        return vars(self)[key]

    def __iter__(self) -> Iterator[str]:
        return iter(vars(self))

    def __len__(self) -> int:
        return len(vars(self))

    def __repr__(self) -> str:
        return f"{type(self).__name__}({vars(self)})"
