"""The roles of a matrix's columns. Labels and notes may stand anywhere among the values."""

import re
from collections.abc import Collection
from dataclasses import dataclass

from drugscreen.core import headings
from drugscreen.core.errors import InputError, some
from drugscreen.core.names import loose, loose_with_signs, stated, text
from drugscreen.core.roles import Role
from drugscreen.readers.tables.matrix_header import Frame
from drugscreen.readers.tables.numbers import Numbers
from drugscreen.readers.tables.quality_flags import holds_flags, is_flag_heading
from drugscreen.readers.tables.table import Table

# As in `Alpha SD`, beside the column `Alpha`.
_OTHER_FIGURE = re.compile(r"(.+?)[ _.(]+(sd|se|sem|std|stderr|error|rmse|lower|upper)\)?", re.I)


@dataclass(frozen=True)
class Aside:
    """The rows and columns that a screen's matrix may have besides its labels and values."""

    ignored: Collection[str] = ()  # loose names, of rows or columns
    other_figures: bool = False
    averaged: Collection[str] = ()  # loose headings, of columns in which repeats may differ
    relations: Collection[str] = ()  # loose headings, of the columns of `groups` and `batches`

    def role_of(self, name: str) -> Role | None:
        """Return the role of a row or column that its name leaves aside, or None if it is used."""
        if loose_with_signs(name) in self.ignored:
            return Role.IGNORED
        is_note = headings.NOTE.fullmatch(loose(name)) and loose(name) not in self.relations
        return Role.NOTE if is_note else None


def matrix_roles(table: Table, frame: Frame, numbers: Numbers, aside: Aside) -> list[Role]:
    """Return the role of each column of a matrix, from its heading and its first cells."""
    below = [cells for number, cells in table.top if number > frame.last]
    names = set(frame.header)

    def role_of(i: int, heading: str) -> Role:
        is_corner = i == 0 < frame.leading
        is_leading, key = i < frame.leading, loose(heading)
        is_named_by_a_setting = key in (*aside.averaged, *aside.relations)
        is_sample = i in frame.samples and not is_named_by_a_setting
        role = aside.role_of(heading)
        if role is Role.IGNORED or (role and not (is_corner or is_sample)):
            return role
        may_name_rows = is_corner and "length" not in key
        if key in headings.PLACE_OF_A_GENE and not (is_sample or may_name_rows):
            return Role.NOTE
        if not (heading or is_leading):
            return Role.VALUES  # and is refused, for want of a name
        column = (cells[i] for cells in below if i < len(cells))
        if is_flag_heading(heading) or is_leading or not any(map(numbers.is_value, column)):
            levels = {text(cells[i]) for cells in below if i < len(cells)}
            if not is_corner and holds_flags(heading, sorted(levels)):
                return Role.QUALITY
            if not is_leading and any(map(stated, levels)) and not _is_label(key):
                if any(map(numbers.is_value, levels)):
                    return Role.VALUES
                of_labels = headings.FURTHER_DRUG, headings.TRANSCRIPT, *headings.RELATIONS.values()
                is_known = any(pattern.fullmatch(key) for pattern in of_labels)
                return Role.LABEL if is_known or key in aside.relations else Role.UNKNOWN
        is_batch = headings.BATCH.fullmatch(key) and frame.header.count(heading) == 1
        if is_leading or is_named_by_a_setting or ((is_batch or _is_label(key)) and not is_sample):
            return Role.UNIT if headings.UNIT.fullmatch(key) and not is_corner else Role.LABEL
        found = aside.other_figures and _OTHER_FIGURE.fullmatch(heading)
        return Role.FIGURE if found and found[1] in names else Role.VALUES

    roles = [role_of(i, heading) for i, heading in enumerate(frame.header)]
    if Role.LABEL not in roles or Role.VALUES not in roles:
        lacking = "names its rows" if Role.VALUES in roles else "holds values"
        raise InputError(
            f"{table.place(frame.number)}: of the columns {some(frame.header)}, none is left that "
            f"{lacking}. Add such a column, or ignore fewer."
        )
    return roles


def _is_label(key: str) -> bool:
    patterns = headings.REPEAT, headings.CONDITION, headings.UNIT
    return key in headings.LABELS or any(pattern.fullmatch(key) for pattern in patterns)
