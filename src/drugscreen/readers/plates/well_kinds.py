"""Which kind each well is: treated, one of the controls, or a count on day 0."""

import re

import numpy as np

from drugscreen.core import headings
from drugscreen.core.controls import Kind
from drugscreen.core.errors import SettingError
from drugscreen.core.grouping import grouped
from drugscreen.core.names import loose, stated
from drugscreen.core.roles import Role
from drugscreen.readers.plates.controls import kind_named
from drugscreen.readers.plates.well_places import replicate_columns
from drugscreen.readers.screens.rows import drugs_given, treatment_columns
from drugscreen.readers.tables.claims import Claims
from drugscreen.readers.tables.long import Rows
from drugscreen.settings import Options

_TIME_0 = re.compile(r"0+([.,]0*)?(e[+-]?\d+)? ?(h|hrs?|hours?|d|days?)?", re.IGNORECASE)
KINDS = list(Kind)  # arrays hold a kind as its place here


def is_of_kind(kind: np.ndarray, *wanted: Kind) -> np.ndarray:
    """Return whether each well, given by its place in KINDS, is of any of the wanted kinds."""
    return np.isin(kind, [KINDS.index(one) for one in wanted])


def well_kinds(rows: Rows, claims: Claims, doses: np.ndarray, options: Options) -> np.ndarray:
    """Find each well's kind: by its tag, or else by its drug's name, or else by its dose."""
    undecided = -1
    kind = np.full(len(doses), undecided, np.int8)
    for i in claims.free(claims.header.like(headings.WELL_TYPE)):
        if any(kind_named(level, options, is_tag=True) for level in rows.words[i].levels):
            claims.claim(Role.WELL_TYPE, [i])
    for role in (Role.WELL_TYPE, Role.DRUG, Role.DOSE):
        for column in (rows.words[i] for i in claims.of(role)):
            named = (kind_named(name, options, role is Role.WELL_TYPE) for name in column.levels)
            found = np.array([KINDS.index(one) if one else undecided for one in named], np.int8)
            kind = np.where(kind == undecided, found[column.codes], kind)

    drug = rows.words[claims.of(Role.DRUG)[0]]
    has_drug = np.array([bool(stated(name)) for name in drug.levels])[drug.codes]
    at_time_0 = np.zeros(len(kind), bool)
    for column in (rows.words[i] for i in time_columns(claims)):
        at_time_0 |= np.array([bool(_TIME_0.fullmatch(one)) for one in column.levels])[column.codes]
    kind[(kind == undecided) & (doses == 0)] = KINDS.index(Kind.VEHICLE)
    is_undosed = (kind == undecided) & np.isnan(doses)
    has_cells = is_of_kind(kind, Kind.VEHICLE, Kind.UNTREATED) | is_undosed
    if not at_time_0.all():  # in a time course, no drug has acted yet
        has_cells |= kind == undecided
    kind[at_time_0 & has_cells] = KINDS.index(Kind.DAY_0)
    kind[(kind == undecided) & ~np.isnan(doses)] = KINDS.index(Kind.TREATED)

    if claims.of(Role.FURTHER_DRUG):
        variant, first = rows.groups(treatment_columns(claims))
        is_combination = np.array([len(given) > 1 for given in drugs_given(rows, claims, first)])
        has_partner = is_combination[variant]
        kind[has_partner & is_of_kind(kind, Kind.VEHICLE)] = KINDS.index(Kind.UNUSED)
    tags = [rows.words[i] for i in claims.of(Role.WELL_TYPE)]
    has_tag = np.any([tag.is_filled for tag in tags], axis=0)
    kind[(kind == undecided) & ~has_drug & ~has_tag] = KINDS.index(Kind.UNUSED)
    if (unknown := np.flatnonzero(kind == undecided)).size:
        name = next(filter(None, (column.at(unknown[:1])[0] for column in (drug, *tags))))
        raise SettingError(
            f"{rows.place(unknown[0])}: {name!r} has no dose, and is no control that is known.",
            edit="Fill in the dose; or call it `vehicle`, `blank`, `positive` or `unused`.",
            vehicle_controls=(
                "Or name it in `vehicle_controls`, `blank_controls` or `positive_controls`."
            ),
        )
    return kind


def time_columns(claims: Claims) -> list[int]:
    """Return the columns that say when a well was read."""
    return [i for i in claims.header.like(headings.TIME) if i in claims.of(Role.CONDITION)]


def day_0_signals(rows: Rows, claims: Claims, kind: np.ndarray) -> np.ndarray | None:
    """Return each row's median signal on day 0: of its line, condition and experiment, if any."""
    import pandas as pd

    if not (is_day_0 := is_of_kind(kind, Kind.DAY_0)).any():
        return None
    conditions = [
        i
        for i in claims.of(Role.CONDITION)
        if i not in time_columns(claims) and loose(rows.words[i].heading) not in headings.DRUG_ID
    ]
    signals = pd.Series(np.where(is_day_0, rows.values[claims.of(Role.RESPONSE)[0]], np.nan))
    found = pd.Series(np.nan, signals.index)
    experiments = claims.of(Role.EXPERIMENT)
    for i in claims.of(Role.DATE):  # the day of a reading is not the day of its experiment
        dates = rows.words[i].codes
        if np.isin(dates[is_of_kind(kind, Kind.TREATED)], dates[is_day_0]).all():
            experiments.append(i)
    by_experiment = conditions + experiments
    for more in (by_experiment + replicate_columns(rows, claims), by_experiment, conditions, []):
        keys = [np.zeros(len(kind), int), *(rows.words[i].codes for i in more)]
        keys += [rows.words[i].codes for i in claims.of(Role.CELL_LINE)[:1]]
        found = found.fillna(signals.groupby(grouped(*keys)[0]).transform("median"))
    return found.to_numpy()
