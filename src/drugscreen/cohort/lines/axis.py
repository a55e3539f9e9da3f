"""The axis of a file that holds its cell lines, and which line each of its samples is."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

from drugscreen.cohort.lines.ids import Ids, LineTable, merge, stated_ids
from drugscreen.core.headings import IDENTITY
from drugscreen.core.matrix import Matrix, find_labels
from drugscreen.core.names import loose


@dataclass(frozen=True, eq=False)
class LineAxis:
    """A matrix with cell lines in its columns, and the heading of the labels that name them."""

    matrix: Matrix
    heading: str
    aliases: Mapping[str, str] = field(default_factory=dict)
    models: LineTable = field(default_factory=lambda: LineTable({}))
    affixes: str = ""  # a pattern for the prefix and suffix that all names share

    @cached_property
    def spellings(self) -> list[str]:
        """Each column's name as the file spells it."""
        labels = self.matrix.columns
        return [
            name or next((others[i] for others in labels.values() if others[i]), "")
            for i, name in enumerate(labels[self.heading])
        ]

    def names(self) -> list[str]:
        """Return each column's spelling, with its id added where two lines share a spelling."""
        names = self.spellings
        ids = find_labels(self.matrix.columns, list(IDENTITY))
        if loose(self.heading) in IDENTITY or not ids:
            return names
        owners = Counter(name for name, id_ in set(zip(names, ids, strict=True)) if id_)
        return [f"{n} [{i}]" if owners[n] > 1 else n for n, i in zip(names, ids, strict=True)]

    @cached_property
    def _identified(self) -> tuple[list[str], dict[str, Ids]]:
        names = [re.sub(self.affixes, "", n) for n in self.spellings]
        names = [self.aliases.get(spelt, n) for spelt, n in zip(self.spellings, names, strict=True)]
        names = [self.aliases.get(name, name) for name in names]
        given = stated_ids({self.heading: self.spellings} | self.matrix.columns)
        from_aliases = stated_ids({"": names})
        given = [more | from_labels for from_labels, more in zip(given, from_aliases, strict=True)]
        lines, ids = merge(names, self.models.complete(names, given))
        renamed = {line: self.aliases.get(line, line) for line in ids}
        return [renamed[line] for line in lines], {renamed[line]: ids[line] for line in ids}

    @property
    def lines(self) -> list[str]:
        """Each column's cell line. The columns of one line have one name."""
        return self._identified[0]

    @property
    def ids(self) -> dict[str, Ids]:
        """Each cell line's ids, by its name."""
        return self._identified[1]
