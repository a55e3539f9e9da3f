"""The roles of a long screen's columns, and what its rows have in common."""

import re
from collections.abc import Sequence

import numpy as np

from drugscreen.core import headings
from drugscreen.core.headings import CELL_LINE, DRUG, DRUG_ID, FIRST_DRUG, MEASURE, TISSUE
from drugscreen.core.matrix import Role
from drugscreen.core.measure import QUANTITIES, UNNAMED, is_readout, is_signal, parse_name
from drugscreen.core.names import loose, stated, text
from drugscreen.core.notes import Dropped, Note, SettingError, some
from drugscreen.core.statistics import grouped
from drugscreen.core.treatments import Treatment, combination, tell_combinations_apart
from drugscreen.readers.tables import files
from drugscreen.readers.tables.columns import (
    Claims,
    claim_named_relations,
    flag_columns,
    is_covariate,
)
from drugscreen.readers.tables.long import (
    Column,
    Header,
    Rows,
    headers,
    load,
    refuse_unlike_repeats,
)
from drugscreen.readers.tables.numbers import Numbers, may_part_thousands
from drugscreen.readers.tables.table import Table
from drugscreen.settings import Options

_SCREEN = re.compile(r"screen(id|name)?")  # Breeze names its samples so
_UNIT_OF_A_FURTHER_DOSE = re.compile(r"(drug|dose|conc|concentration)[2-9bc]units?")
_UNIT_OF_EVERY_DOSE = re.compile(r"(dose|conc|concentration)units?")
_READOUTS = ("signal", "viability", "inhibition", "lfc")
_OF_WELLS = (
    (Role.PLATE, headings.PLATE),
    (Role.WELL, headings.WELL),
    (Role.VEHICLE, headings.VEHICLE_SIGNAL),
    (Role.BLANK, headings.BLANK_SIGNAL),
    (Role.DAY_0, headings.DAY_0_SIGNAL),
)

_OF_CONTROLS = (Role.VEHICLE, Role.BLANK, Role.DAY_0)
_NOT_WORDS = (Role.RESPONSE, *_OF_CONTROLS, Role.FIGURE, Role.IGNORED)


def screen_header(table: Table, options: Options) -> Header | None:
    """Find a header with a column of drugs, and one of lines or responses. A matrix has none."""
    for header in headers(table):
        others = header.find(options.cell_line_column) + header.naming(header.find(None, CELL_LINE))
        others += header.find(options.response_column) + header.find(options.signal_column)
        if (others or measure_columns(header)) and drug_columns(header, options):
            return header
    return None


def drug_columns(header: Header, options: Options) -> list[int]:
    """Return the columns that could name the drug, best first.

    `Drug 1` counts only if it holds words, as it may also head a matrix's numbers.
    """
    if options.drug_column:
        return header.find(options.drug_column)
    found = header.find(None, DRUG)
    if not measure_columns(header):  # a matrix may have a drug called `Treatment`
        found = header.naming(found)
    if not (first_of_several := header.find(None, FIRST_DRUG)):
        return found
    wordy, _ = header.unclaimed([])
    return [i for i in first_of_several if i in wordy] + found


def measure_columns(header: Header) -> list[int]:
    """Return the columns that could hold the response, best first."""
    named = sorted(
        (QUANTITIES.index(parsed.quantity), name, i)
        for i, name in enumerate(header.names)
        if (parsed := parse_name(name))
    )
    signals = header.like(headings.SIGNAL) + header.like(headings.LOG_CHANGE)
    signals = signals if header.doses else []
    return list(dict.fromkeys([*header.find(None, MEASURE), *signals, *(i for *_, i in named)]))


def screen_columns(header: Header, options: Options) -> Claims:
    """Give the columns of a long screen their roles. Only a screen of wells gets a DOSE."""
    claims = Claims(header)
    _claim_by_settings(claims, options)
    _claim_drug(claims, options)
    separate = [header.require("separate_by", name)[0] for name in options.separate_by or ()]
    averaged = [i for name in options.average_over or () for i in header.find(name)]
    claims.claim(Role.CELL_LINE, (i for i in header.find(None, CELL_LINE) if i not in separate))
    covariates = [i for i, name in enumerate(header.names) if is_covariate(name, options)]
    claims.claim(Role.COVARIATE, (i for i in covariates if i not in header.find(None, TISSUE)))
    wordy, numeric = header.unclaimed(
        [*recognised_columns(header), *claims.of(*Role), *separate, *averaged]
    )
    _claim_response(claims, options, numeric)
    _claim_dose(claims, options, separate + averaged)
    _claim_lines(claims, wordy)
    _claim_plates(claims, separate)
    _claim_experiments(claims, separate)
    claims.claim(Role.REPLICATE, averaged)
    _claim_treatments(claims, options, separate)
    claims.claim(Role.TISSUE, header.find(None, TISSUE), most=1)
    claim_named_relations(claims, options)
    _claim_the_rest(claims)
    return claims


def is_read_at_a_dose(measure: str) -> bool:
    """Return whether a measure is a well's reading, such as viability or luminescence."""
    return is_readout(measure) or is_signal(measure)


def averages_all(options: Options) -> bool:
    """Return whether `average_over` asks for all repeated rows to be averaged."""
    return "all" in (options.average_over or ())


def _claim_by_settings(claims: Claims, options: Options) -> None:
    claims.claim_by_setting(Role.DRUG, "drug_column", options.drug_column)
    claims.claim_by_setting(Role.CELL_LINE, "cell_line_column", options.cell_line_column)
    claims.claim_by_setting(Role.DOSE, "dose_column", options.dose_column)
    claims.claim_by_setting(Role.EXPERIMENT, "experiment_column", options.experiment_column)
    if options.signal_column and not _says_what_readings_are(claims.header, options):
        claims.claim_by_setting(Role.RESPONSE, "signal_column", options.signal_column)
    elif claims.header.find(options.response_column):
        claims.claim_by_setting(Role.RESPONSE, "response_column", options.response_column)
    for name in dict.fromkeys(options.ignore_columns or ()):
        claims.claim_by_setting(Role.IGNORED, "ignore_columns", name)


def _says_what_readings_are(header: Header, options: Options) -> bool:
    """Return whether `signal_column` is a word such as `inhibition`, and names no column."""
    word = options.signal_column or ""
    return loose(word) in _READOUTS and not header.find(word)


def _claim_drug(claims: Claims, options: Options) -> None:
    if not claims.of(Role.DRUG):
        found = claims.free(drug_columns(claims.header, options))
        claims.header.require("drug_column", None, [loose(claims.header.names[i]) for i in found])
        claims.claim(Role.DRUG, found, most=1)


def recognised_columns(header: Header) -> list[int]:
    """Return the columns whose headings give them a role in a long screen, other than a line's."""
    patterns = [
        headings.METRIC, headings.CONDITION, headings.DOSE_RANGE, headings.UNIT, headings.DOSE_UNIT,
        headings.FURTHER_DRUG, headings.FURTHER_DOSE, headings.REPEAT, headings.QUALITY,
        headings.NOTE, headings.WELL_TYPE, headings.EXPERIMENT, headings.DATE,
        _UNIT_OF_A_FURTHER_DOSE, *(pattern for _, pattern in _OF_WELLS),
    ]  # fmt: skip
    found = [i for pattern in patterns for i in header.like(pattern)]
    found += header.find(None, (*DRUG, *TISSUE)) + measure_columns(header)
    return found + flag_columns(header.names) + header.doses


def _claim_response(claims: Claims, options: Options, numeric: Sequence[int]) -> None:
    """Claim the response's column. `response_column` may name a metric or a curve's figure."""
    if claims.of(Role.RESPONSE):
        return
    header = claims.header
    has_doses = bool(claims.of(Role.DOSE) or header.doses)
    if not (has_doses or header.like(headings.METRIC)):
        claims.claim_by_setting(Role.RESPONSE, "response_column", options.response_column)
    known = [header.names[i] for i in claims.free(measure_columns(header))]
    key = "signal_column" if claims.of(Role.DOSE) else "response_column"
    claims.claim(
        Role.RESPONSE, header.require(key, next(iter(known), None), unclaimed=numeric), most=1
    )


def _claim_dose(claims: Claims, options: Options, spoken_for: Sequence[int]) -> None:
    is_at_doses = options.signal_column or is_read_at_a_dose(claims.headings(Role.RESPONSE)[0])
    if is_at_doses and not claims.of(Role.DOSE):
        doses = [i for i in claims.header.doses if i not in spoken_for]
        claims.claim(Role.DOSE, doses, most=1)


def _claim_lines(claims: Claims, wordy: Sequence[int]) -> None:
    """If no heading names the lines, claim the only column that could. Wells need not name any."""
    unclaimed = wordy or claims.free(claims.header.like(_SCREEN))
    if not claims.of(Role.CELL_LINE) and (unclaimed or not claims.of(Role.DOSE)):
        claims.claim(
            Role.CELL_LINE, claims.header.require("cell_line_column", None, unclaimed=unclaimed)
        )


def _claim_plates(claims: Claims, separate: Sequence[int]) -> None:
    """In a screen of wells, claim the columns of plates, places and controls."""
    for role, pattern in _OF_WELLS if claims.of(Role.DOSE) else ():
        matching = (i for i in claims.header.like(pattern) if i not in separate)
        claims.claim(role, matching, most=None if role is Role.PLATE else 1)


def _claim_experiments(claims: Claims, separate: Sequence[int]) -> None:
    """Claim the columns that name an experiment, or give its date."""
    for role, pattern in ((Role.EXPERIMENT, headings.EXPERIMENT), (Role.DATE, headings.DATE)):
        claims.claim(role, (i for i in claims.header.like(pattern) if i not in separate))


def _claim_treatments(claims: Claims, options: Options, separate: Sequence[int]) -> None:
    """Claim the columns that tell apart treatments of one drug: partners, ids and conditions."""
    header = claims.header
    if claims.claim(Role.FURTHER_DRUG, header.like(headings.FURTHER_DRUG)):
        claims.claim(Role.FURTHER_DOSE, header.like(headings.FURTHER_DOSE))
    conditions = header.find(None, DRUG_ID) + header.like(headings.CONDITION)
    claims.claim(Role.REPLICATE if averages_all(options) else Role.CONDITION, conditions)
    claims.claim(Role.CONDITION, separate)


def _claim_the_rest(claims: Claims) -> None:
    """Claim the columns of metrics, replicates, notes and other figures."""
    header = claims.header
    claims.claim(Role.METRIC, header.like(headings.METRIC), most=1)
    claims.claim(Role.REPLICATE, header.like(headings.REPEAT))
    claims.claim(Role.NOTE, header.like(headings.NOTE))
    claims.claim(Role.FURTHER_UNIT, header.like(_UNIT_OF_A_FURTHER_DOSE))
    figures = measure_columns(header) + header.like(headings.QUALITY)
    if claims.of(Role.DOSE):
        figures = [i for i in figures if i not in header.like(headings.WELL_TYPE)]
    claims.claim(Role.FIGURE, figures)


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
    rows = load(header, words, numbers, axes, files.MAX_VALUES // 10, doses)
    units = claims.of(Role.FURTHER_UNIT) or header.like(_UNIT_OF_EVERY_DOSE) * len(doses)
    columns = [*map(rows.words.get, units), *[None] * len(doses)]
    for i, column in zip(claims.of(Role.FURTHER_DOSE), columns, strict=False):
        rows.words[i] = _with_units(rows.words[i], column)
    return rows, numbers[response]


def _with_units(doses: Column, units: Column | None) -> Column:
    """Return a partner's doses as they are named: with the unit of a column, or of the heading."""
    in_heading = re.search(r"[(\[](\w+)[)\]]$", doses.heading)
    pair, first = grouped(doses.codes, (units or doses).codes)
    named = units.at(first) if units else [in_heading[1] if in_heading else ""] * len(first)
    numbers = (dose if may_part_thousands(dose) else text(dose) for dose in doses.at(first))
    labels = [
        f"{dose} {unit}" if stated(unit) and dose[-1:].isdigit() else dose
        for dose, unit in zip(numbers, named, strict=True)
    ]
    return Column.of(doses.heading, labels).take(pair)


def rows_of_one_measure(
    rows: Rows, claims: Claims, options: Options, notes: list[Note]
) -> tuple[Rows, str]:
    """Return the rows that hold the response, and its name. A `metric` column may name several."""
    if (i := claims.first(Role.METRIC)) is None:
        if options.signal_column and _says_what_readings_are(claims.header, options):
            return rows, options.signal_column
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
        doses = zip(rows.words[i].at(first), drugs, strict=True)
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


def stated_experiments(rows: Rows, claims: Claims, needed: np.ndarray) -> Column | None:
    """Return each row's experiment: from a column of experiments, or else from one of dates.

    The column must be filled in the rows that are `needed`. Return None if there is no such column.
    """
    return next((one for one in _columns(rows, claims) if one.is_filled[needed].all()), None)


def refuse_partly_stated(rows: Rows, claims: Claims, needed: np.ndarray) -> None:
    """Refuse a column of experiments that only some of the `needed` rows have filled in.

    Wells of different days would otherwise share their controls.
    """
    for column in _columns(rows, claims):
        if 0 < (lacking := needed & ~column.is_filled).sum() < needed.sum():
            raise SettingError(
                f"{rows.place(lacking.argmax())} has no {column.heading!r}, nor have "
                f"{lacking.sum():,} rows in all.",
                edit="Fill it in, as each experiment needs its own controls.",
                ignore_columns="If it tells no experiments apart, name it in `ignore_columns`.",
            )


def _columns(rows: Rows, claims: Claims) -> list[Column]:
    return [rows.words[i].with_one_spelling_each() for i in claims.of(Role.EXPERIMENT, Role.DATE)]
