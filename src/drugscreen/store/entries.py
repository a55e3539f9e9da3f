"""A typed value that can also be read by the keys of its stored file."""

from collections.abc import Iterator, Mapping
from typing import Any


class Entries(Mapping[str, Any]):
    """A stored file whose documented keys work as in a dictionary: `fit["predicted"]`."""

    entries: Mapping[str, Any]

    def __getitem__(self, key: str) -> Any:
        return self.entries[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self.entries)

    def __len__(self) -> int:
        return len(self.entries)
