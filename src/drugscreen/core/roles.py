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
MOST_LEFT_ASIDE = 12  # columns of one file that the terminal names
IN_FULL = "Left aside, in full"


def listing_of(headings: Sequence[str], roles: Iterable[Role]) -> ColumnRoles:
    """Pair each heading with its role. A column with no heading goes by its number."""
    names = (heading or f"column {i + 1}" for i, heading in enumerate(headings))
    return list(zip(names, roles, strict=True))


def left_aside(files: Mapping[str, ColumnRoles], listed_in: str) -> dict[str, list[str]]:
    """Return a checklist's lines on the columns that are not used.

    A file with many gets a count, and their names go under the heading `IN_FULL`, which the
    terminal does not show. `listed_in` says where that can be read.
    """
    lines, in_full = [], []
    for key, roles in files.items():
        count = sum(role in LEFT_ASIDE for _, role in roles)
        named = roles_in_words({key: roles}, LEFT_ASIDE)
        if count > MOST_LEFT_ASIDE:
            in_full += named
            named = [f"`{key}`: {count:,} columns, which {listed_in} lists."]
        lines += named
    return {"Left aside": lines or ["No column."], **({IN_FULL: in_full} if in_full else {})}


def roles_in_words(
    files: Mapping[str, ColumnRoles], shown: Sequence[Role], most: int = _MOST_OTHERS
) -> list[str]:
    """Return a line for each file, which names the first `most` columns of each `shown` role."""
    told = {key: _in_words(roles, shown, most) for key, roles in files.items()}
    return [f"`{key}`: {words}." for key, words in told.items() if words]


def _in_words(roles: ColumnRoles, shown: Sequence[Role], most: int) -> str:
    """Name the columns by role, as in `cell line 'Sample'; values 'Alpha', 'Beta'`."""
    parts = []
    for role in shown:
        if headings := [heading for heading, given in roles if given is role]:
            parts.append(f"{role} {some(headings, _MOST_VALUES if role is Role.VALUES else most)}")
    return "; ".join(parts)
