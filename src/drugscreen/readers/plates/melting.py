"""Turning columns of readings into a row for each well."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from drugscreen.core import headings
from drugscreen.core.names import text
from drugscreen.readers.plates.replicate_headings import Replicate
from drugscreen.readers.tables.long import Header
from drugscreen.readers.tables.table import Row

Pair = tuple[int | str, int]  # a dose, or its column; and the column of its readings


def melted(
    header: Header,
    pairs: Sequence[Pair],
    names: list[str],
    what: str = "dose",
    labels: dict[str, list[str]] | None = None,
    unused: Sequence[int] = (),
) -> Header:
    """Return the header of the table with a row for each pair. `names` head its two columns.

    `labels` are further columns, with a cell for each pair. A reading that Prism has marked as
    excluded, with a star, becomes a missing one.
    """
    labels = labels or {}
    table, width = header.table, len(header.names)
    used = {*unused, *(column for pair in pairs for column in pair)}
    others = [i for i in range(width) if i not in used]
    new_names = [*(header.names[i] for i in others), *labels, *names]

    def rows() -> Iterator[Row]:
        yield header.number, new_names
        for row in table.rows_below(header.number):
            cells: list[Any] = table.fitted(row, width)
            shared = [cells[i] for i in others]
            for (dose, value), *added in zip(pairs, *labels.values(), strict=True):
                if reading := text(cells[value]):  # drugs need not have the same doses
                    well_dose = dose if isinstance(dose, str) else cells[dose]
                    is_excluded = reading.endswith("*") and reading[-2:-1].isdigit()
                    yield row[0], [*shared, *added, well_dose, "" if is_excluded else cells[value]]

    columns = [name for _, value in pairs if (name := header.names[value])]
    layout = f"a column for each {what}, from {columns[0]!r} to {columns[-1]!r}"
    return Header(replace(table, read=rows, layout=layout), header.number, new_names)


def numbering(header: Header, replicates: Sequence[Replicate]) -> dict[str, list[str]]:
    """Return the replicates' numbers as a column, unless they are wells of a named plate or day."""
    heading = next((one.kind for one in replicates if one.kind), None)
    patterns = headings.PLATE, headings.EXPERIMENT, headings.DATE
    if not heading or header.find(heading) or any(map(header.like, patterns)):
        return {}
    return {heading: [one.number for one in replicates]}
