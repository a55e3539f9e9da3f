"""Columns of a matrix that hold a sample's numbers, though they are headed as labels are."""

import re
from collections.abc import Sequence

from drugscreen.core import headings
from drugscreen.core.names import MISSING, loose
from drugscreen.readers.tables.long import holds_fractions
from drugscreen.readers.tables.numbers import is_text

ENSEMBL_ID = re.compile(r"ENS[A-Z]*[GT]\d+.*")
_OF_NAMES = {*headings.CELL_LINE, *headings.DRUG, *headings.TISSUE}
_COUNTERS = ("", "index", "unnamed0")
_WHOLE_NUMBERS = {*headings.GENE, *headings.PLACE_OF_A_GENE, *headings.DESCRIPTION, "id"}
_FIGURES = re.compile(r"(gene)?length|.*qvalues.*|amplitudethreshold")  # which may be fractions
_ID = re.compile(r".*(id|identifier|number|barcode)|nscb?")


def sample_columns(header: Sequence[str], below: Sequence[Sequence[str]]) -> frozenset[int]:
    """Return the columns of numbers that are samples whatever their headings, such as `Model`.

    `below` are the first rows. Ids, lengths and the numbers of replicates are no samples.
    """

    def column(i: int) -> list[str]:
        return [cells[i] for cells in below if i < len(cells) and cells[i].lower() not in MISSING]

    corner, names = loose(header[0]), column(0)
    of_genes = corner in headings.GENE or bool(headings.TRANSCRIPT.fullmatch(corner))
    of_genes = of_genes or (bool(names) and all(map(ENSEMBL_ID.fullmatch, names)))
    is_unknown = corner not in _OF_NAMES or corner == "name"

    def is_sample(key: str, cells: list[str]) -> bool:
        if key in _COUNTERS or _FIGURES.fullmatch(key) or not cells or any(map(is_text, cells)):
            return False
        if of_genes:
            return key not in _WHOLE_NUMBERS or holds_fractions(cells)
        if holds_fractions(cells):  # a time or a passage may be one too, but then recurs
            is_varied = 2 * len(set(cells)) > len(cells)
            return key in _OF_NAMES or (
                is_unknown and is_varied and not headings.NOTE.fullmatch(key)
            )
        is_counter = cells == [str(k) for k in range(1, len(cells) + 1)]
        may_be_ids = _ID.fullmatch(key) or headings.is_relation(key) or is_counter
        return is_unknown and key in _OF_NAMES and not may_be_ids

    found = {i for i in range(1, len(header)) if is_sample(loose(header[i]), column(i))}
    if of_genes and not found:  # as in `gene,Start,End`
        found = {i for i in range(1, len(header)) if loose(header[i]) in ("start", "end")}
    return frozenset(found)
