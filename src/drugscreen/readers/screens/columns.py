"""The roles that settings and headings give to the columns of a long screen."""

import re
from collections.abc import Sequence

from drugscreen.core import headings
from drugscreen.core.headings import CELL_LINE, DRUG, DRUG_ID, FIRST_DRUG, MEASURE, TISSUE
from drugscreen.core.measure import is_readout, is_signal
from drugscreen.core.measure_names import QUANTITIES, parse_name
from drugscreen.core.names import loose
from drugscreen.core.roles import Role
from drugscreen.readers.tables.claims import Claims
from drugscreen.readers.tables.long import Header, headers
from drugscreen.readers.tables.quality_flags import flag_columns
from drugscreen.readers.tables.relation_columns import claim_named_relations
from drugscreen.readers.tables.table import Table
from drugscreen.settings import Options

_SCREEN = re.compile(r"screen(id|name)?")  # Breeze names its samples so
_UNIT_OF_A_FURTHER_DOSE = re.compile(r"drug[2-9]units?")  # that dose is only a label
_OF_WELLS = (
    (Role.PLATE, headings.PLATE),
    (Role.WELL, headings.WELL),
    (Role.VEHICLE, headings.VEHICLE_SIGNAL),
    (Role.BLANK, headings.BLANK_SIGNAL),
    (Role.DAY_0, headings.DAY_0_SIGNAL),
)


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
    wordy, _ = header.spare([])
    return [i for i in first_of_several if i in wordy] + found


def measure_columns(header: Header) -> list[int]:
    """Return the columns that could hold the response, best first."""
    named = sorted(
        (QUANTITIES.index(parsed.quantity), name, i)
        for i, name in enumerate(header.names)
        if (parsed := parse_name(name))
    )
    signals = header.like(headings.SIGNAL) if header.doses else []
    return list(dict.fromkeys([*header.find(None, MEASURE), *signals, *(i for *_, i in named)]))


def screen_columns(header: Header, options: Options) -> Claims:
    """Give the columns of a long screen their roles. Only a screen of wells gets a DOSE."""
    claims = Claims(header)
    _claim_by_settings(claims, options)
    _claim_drug(claims, options)
    separate = [header.require("separate_by", name)[0] for name in options.separate_by or ()]
    averaged = [i for name in options.average_over or () for i in header.find(name)]
    claims.claim(Role.CELL_LINE, (i for i in header.find(None, CELL_LINE) if i not in separate))
    wordy, numeric = header.spare(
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
    if options.signal_column:
        claims.claim_by_setting(Role.RESPONSE, "signal_column", options.signal_column)
    elif claims.header.find(options.response_column):
        claims.claim_by_setting(Role.RESPONSE, "response_column", options.response_column)
    for name in dict.fromkeys(options.ignore_columns or ()):
        claims.claim_by_setting(Role.IGNORED, "ignore_columns", name)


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
    claims.claim(Role.RESPONSE, header.require(key, next(iter(known), None), spare=numeric), most=1)


def _claim_dose(claims: Claims, options: Options, spoken_for: Sequence[int]) -> None:
    is_at_doses = options.signal_column or is_read_at_a_dose(claims.headings(Role.RESPONSE)[0])
    if is_at_doses and not claims.of(Role.DOSE):
        doses = [i for i in claims.header.doses if i not in spoken_for]
        claims.claim(Role.DOSE, doses, most=1)


def _claim_lines(claims: Claims, wordy: Sequence[int]) -> None:
    """If no heading names the lines, claim the only column that could. Wells need not name any."""
    spare = wordy or claims.free(claims.header.like(_SCREEN))
    if not claims.of(Role.CELL_LINE) and (spare or not claims.of(Role.DOSE)):
        claims.claim(Role.CELL_LINE, claims.header.require("cell_line_column", None, spare=spare))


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
    claims.claim(Role.NOTE, header.like(headings.NOTE) + header.like(_UNIT_OF_A_FURTHER_DOSE))
    figures = measure_columns(header) + header.like(headings.QUALITY)
    if claims.of(Role.DOSE):
        figures = [i for i in figures if i not in header.like(headings.WELL_TYPE)]
    claims.claim(Role.FIGURE, figures)
