"""What each column of a file holds. A column has one role."""

from collections.abc import Iterable, Mapping, Sequence
from enum import StrEnum

from drugscreen.errors import InputError, some
from drugscreen.readers.long import Header


class Role(StrEnum):
    """What a column holds, in the words that `check` prints."""

    CELL_LINE = "cell line"
    TISSUE = "tissue"
    GENE = "gene"
    DRUG = "drug"
    FURTHER_DRUG = "combined drug"
    FURTHER_DOSE = "its dose"
    CONDITION = "id or condition"
    LABEL = "label"

    RESPONSE = "response"
    VALUES = "values"
    METRIC = "metric"
    UNIT = "unit"
    VARIANT_CLASS = "variant class"
    MUTATED = "whether mutated"

    DOSE = "dose"
    DOSE_UNIT = "dose unit"
    PLATE = "plate"
    WELL = "well"
    WELL_TYPE = "kind of well"
    VEHICLE = "vehicle's signal"
    BLANK = "blank's signal"
    DAY_0 = "signal on day 0"

    REPLICATE = "replicate"
    QUALITY = "quality flag"

    FIGURE = "other figure"
    DOSE_RANGE = "doses tested"
    NOTE = "note"
    IGNORED = "in `ignore_columns`"
    UNKNOWN = "not understood"


LEFT_ASIDE = (Role.FIGURE, Role.DOSE_RANGE, Role.NOTE, Role.IGNORED, Role.UNKNOWN)
IN_USE = tuple(role for role in Role if role not in LEFT_ASIDE)
ColumnRoles = list[tuple[str, Role]]  # each heading, in the file's order

_MOST_VALUES, _MOST_OTHERS = 8, 200  # headings shown for a role


class Claims:
    """The roles that a header's columns have been given so far. The first claim stands."""

    def __init__(self, header: Header) -> None:
        self.header = header
        self._roles: dict[int, Role] = {}

    def claim(self, role: Role, columns: Iterable[int], most: int | None = None) -> list[int]:
        """Give the role to those of these columns that have none, and return those."""
        taken = self.free(columns)[:most]
        self._roles.update(dict.fromkeys(taken, role))
        return taken

    def claim_by_setting(self, role: Role, key: str, name: str | None) -> None:
        """Give the role to the column that the setting `key` names, if it names one."""
        if not name:
            return
        column = self.header.require(key, name)[0]
        if not self.claim(role, [column]):
            raise InputError(
                f"{self.header.table.place(self.header.number)}: `{key}` names {name!r}, which "
                f"another setting has given the role “{self._roles[column]}”. Change one of them."
            )

    def release(self, role: Role) -> None:
        """Take the role away from every column that has it."""
        self._roles = {i: given for i, given in self._roles.items() if given is not role}

    def free(self, columns: Iterable[int] | None = None) -> list[int]:
        """Return those of these columns, or of all, that have no role yet."""
        columns = range(len(self.header.names)) if columns is None else dict.fromkeys(columns)
        return [i for i in columns if i not in self._roles]

    def of(self, *roles: Role) -> list[int]:
        """Return the columns with these roles: role by role, in the order of their claims."""
        return [i for role in roles for i, given in self._roles.items() if given is role]

    def first(self, role: Role) -> int | None:
        """Return the first column that was given the role, or None."""
        return next(iter(self.of(role)), None)

    def headings(self, *roles: Role) -> list[str]:
        """Return the headings of the columns with these roles."""
        return [self.header.names[i] for i in self.of(*roles)]

    def listing(self) -> ColumnRoles:
        """Return every heading with its role, in the file's order."""
        return [
            (name or f"column {i + 1}", self._roles.get(i, Role.UNKNOWN))
            for i, name in enumerate(self.header.names)
        ]


def roles_in_words(files: Mapping[str, ColumnRoles], shown: Sequence[Role]) -> list[str]:
    """Return a line for each file, which names its columns of the `shown` roles."""
    told = {key: _in_words(roles, shown) for key, roles in files.items()}
    return [f"`{key}`: {words}." for key, words in told.items() if words]


def _in_words(roles: ColumnRoles, shown: Sequence[Role]) -> str:
    """Name the columns by role, as in `cell line 'Sample'; values 'Alpha', 'Beta'`."""
    parts = []
    for role in shown:
        if headings := [heading for heading, given in roles if given is role]:
            most = _MOST_VALUES if role is Role.VALUES else _MOST_OTHERS
            parts.append(f"{role} {some(headings, most)}")
    return "; ".join(parts)
