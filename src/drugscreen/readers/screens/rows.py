"""What the rows of any long screen have in common: a metric, a treatment, and repeats."""

from collections.abc import Sequence

import numpy as np

from drugscreen.core.errors import SettingError, some
from drugscreen.core.headings import MEASURE
from drugscreen.core.measure import UNNAMED
from drugscreen.core.names import loose, text
from drugscreen.core.notes import Dropped, Note
from drugscreen.core.roles import Role
from drugscreen.core.treatments import Treatment, combination, tell_combinations_apart
from drugscreen.readers.screens.columns import averages_all, is_read_at_a_dose
from drugscreen.readers.tables import files
from drugscreen.readers.tables.claims import Claims
from drugscreen.readers.tables.long import Rows, load, refuse_unlike_repeats
from drugscreen.readers.tables.numbers import Numbers, may_part_thousands
from drugscreen.settings import Options

_OF_CONTROLS = (Role.VEHICLE, Role.BLANK, Role.DAY_0)
_NOT_WORDS = (Role.RESPONSE, *_OF_CONTROLS, Role.FIGURE, Role.IGNORED)


def load_screen(claims: Claims, options: Options) -> tuple[Rows, Numbers]:
    """Load a long screen's rows. Also return the response's reader, which has counted oddities."""
    header = claims.header
    (response,), (drug,) = claims.of(Role.RESPONSE), claims.of(Role.DRUG)
    numbers = {i: Numbers(header.table, options.decimal) for i in claims.of(*_OF_CONTROLS)}
    numbers[response] = Numbers(header.table, options.decimal, censoring=True, with_units=True)
    unread = claims.of(*_NOT_WORDS)
    words = [i for i in range(len(header.names)) if i not in unread]
    axes = drug, claims.of(Role.CELL_LINE, Role.DRUG)[0]
    doses = claims.of(Role.DOSE, Role.FURTHER_DOSE)
    return load(header, words, numbers, axes, files.MAX_VALUES // 10, doses), numbers[response]


def rows_of_one_measure(
    rows: Rows, claims: Claims, options: Options, notes: list[Note]
) -> tuple[Rows, str]:
    """Return the rows that hold the response, and its name. A `metric` column may name several."""
    if (i := claims.first(Role.METRIC)) is None:
        return rows, claims.headings(Role.RESPONSE)[0]
    is_of_curves = claims.of(Role.DOSE) and all(map(is_read_at_a_dose, rows.words[i].levels))
    names_something_else = is_of_curves or claims.header.find(options.response_column)
    return _one_metric(rows, i, None if names_something_else else options.response_column, notes)


def _one_metric(rows: Rows, i: int, chosen: str | None, notes: list[Note]) -> tuple[Rows, str]:
    """Keep the rows of one of the metrics that column i names. Return them, and its name."""
    column = rows.words[i]
    keys = [loose(level) for level in column.levels]
    if len(set(keys)) == 1 and not chosen:
        wanted = keys
    else:
        wanted = [loose(chosen)] if chosen else list(MEASURE)
    if (key := next((key for key in wanted if key in keys), None)) is None:
        raise SettingError(
            f"{rows.table.place()}: the column {column.heading!r} names the metric of each row.",
            edit="" if chosen else "Keep the rows of one metric.",
            response_column=f"Set `response_column` to one of {some(sorted(column.levels), 30)}.",
        )
    name = min(level for level in column.levels if loose(level) == key)
    if rest := sorted(level for level in column.levels if loose(level) != key):
        notes.append(
            Dropped(
                f"Only the rows whose {column.heading!r} is {name!r} are used. `response_column` "
                f"can choose {some(rest)} instead."
            )
        )
    return rows.where(np.equal(keys, key)[column.codes]), name or UNNAMED


def treatment_columns(claims: Claims) -> list[int]:
    """Return the columns that together tell one treatment from another."""
    return claims.of(Role.DRUG, Role.FURTHER_DRUG, Role.CONDITION, Role.FURTHER_DOSE)


def drugs_given(rows: Rows, claims: Claims, which: np.ndarray) -> list[tuple[str, ...]]:
    """Return, for each of these rows, its drug and any drugs that are combined with it."""
    columns = [rows.words[i].at(which) for i in claims.of(Role.DRUG, Role.FURTHER_DRUG)]
    doses = [rows.words[i].at(which) for i in claims.of(Role.FURTHER_DOSE)]
    return [
        combination([column[k] for column in columns], [column[k] for column in doses])
        for k in range(len(which))
    ]


def treatments_in(
    rows: Rows, claims: Claims, notes: list[Note]
) -> tuple[np.ndarray, list[Treatment]]:
    """Return each row's position among the distinct treatments, and those treatments."""
    variant, first = rows.groups(treatment_columns(claims))
    drugs = drugs_given(rows, claims, first)
    columns = {rows.words[i].heading: rows.words[i].at(first) for i in claims.of(Role.CONDITION)}
    for i in claims.of(Role.FURTHER_DOSE):
        labels = (
            dose if may_part_thousands(dose) else text(dose) for dose in rows.words[i].at(first)
        )
        doses = zip(labels, drugs, strict=True)
        columns[rows.words[i].heading] = [dose if len(given) > 1 else "" for dose, given in doses]

    of_variant = tell_combinations_apart(drugs, columns, notes)
    by_label = {treatment.label: treatment for treatment in of_variant}
    position = {label: k for k, label in enumerate(by_label)}
    places = np.array([position[treatment.label] for treatment in of_variant])
    return places[variant], list(by_label.values())


def refuse_unknown_differences(
    rows: Rows, claims: Claims, keys: Sequence[np.ndarray], options: Options
) -> None:
    """Refuse to average rows with the same keys if a column with no role tells them apart."""
    if averages_all(options):
        claims.claim(Role.REPLICATE, claims.free())
    offers = {"separate_by": "To keep them apart, add it to `separate_by`."}
    if not claims.of(Role.DOSE):
        offers["dose_column"] = "If it holds doses, name it as `dose_column`."
    offers["ignore_columns"] = "If it is only a note, add it to `ignore_columns`."
    values = rows.values[claims.of(Role.RESPONSE)[0]]
    refuse_unlike_repeats(rows, keys, values, claims.free(), **offers)
