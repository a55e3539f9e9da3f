"""What each column of a file holds. A column has one role."""

from collections.abc import Iterable, Mapping, Sequence
from enum import StrEnum

from drugscreen.core.errors import some


class Role(StrEnum):
    """What a column holds, in the words that `check` prints."""

    CELL_LINE = "cell line"
    TISSUE = "tissue"
    GROUP = "group of related lines"
    BATCH = "batch"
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

    EXPERIMENT = "experiment"
    DATE = "date"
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


def listing_of(headings: Sequence[str], roles: Iterable[Role]) -> ColumnRoles:
    """Pair each heading with its role. A column with no heading goes by its number."""
    names = (heading or f"column {i + 1}" for i, heading in enumerate(headings))
    return list(zip(names, roles, strict=True))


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
