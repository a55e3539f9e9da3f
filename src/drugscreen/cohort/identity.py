"""identity.tsv: whether each line's expression bears out its label, going by a reference's lines.

docs/public.md gives the method, and how well it does.
"""

from dataclasses import replace
from enum import StrEnum

import numpy as np
import pandas as pd

from drugscreen.cohort.genes import average_repeats, tidy_genes
from drugscreen.cohort.lines import KnownLines, cross_match
from drugscreen.cohort.log_scale import in_form, looks_like_counts
from drugscreen.cohort.screen import Screen
from drugscreen.core.notes import Code, Note, info, some, warning
from drugscreen.core.statistics import SD_PER_MAD, mean_filled, unit_rows
from saddlenet.scaling import standardize_columns

_MOST_GENES = 1000  # those that vary most in the reference
_FEWEST_TO_ALIGN = 8  # lines with a namesake, from which the platforms' difference is learnt
_RIDGE = 1  # in decorrelating the genes, whose variance is 1
_CLEAR = 6  # standard deviations above a line's usual correlation, at which a match is no chance
_AS_GOOD = 0.7  # a correlation that is this share of another is about as good
_UNLIKE = 0.3  # this share of the confirmed lines' correlation is too little for the same line
_FEWEST_CONFIRMED = 5  # lines, to know what correlation to expect


def check_identity(
    main: Screen, our_genes: list[int], other: Screen, their_genes: list[int]
) -> pd.DataFrame:
    """Check our lines against all lines of the reference's expression, screened or not."""
    axis = other.axes[0]
    logged = in_form(axis.matrix.values, other.form, counted=np.full(len(axis.lines), True))
    profiles = tidy_genes(replace(axis.matrix, values=logged)).values[their_genes].T
    names, theirs, _ = average_repeats(axis.lines, profiles, "profiles")
    namesakes, _ = cross_match(main.known_lines(), KnownLines.of((axis, names)))
    ours = main.expression[:, our_genes]
    if looks_like_counts(ours):
        ours = np.log2(1 + ours)
    return _identity_table(ours, main.lines, theirs, names, namesakes)


class Finding(StrEnum):
    """What a line's expression says of its label."""

    CONFIRMED = "confirmed"
    RELATED = "matches a similar line"
    OTHER_LINE = "matches another line"
    UNLIKE = "unlike its namesake"
    UNCLEAR = "cannot tell"
    OTHER_NAME = "no namesake, but matches a line"
    ABSENT = "no namesake"


_SUSPECT = (Finding.OTHER_LINE, Finding.UNLIKE)


def _identity_table(
    ours: np.ndarray, lines: list[str], theirs: np.ndarray, names: list[str], namesakes: np.ndarray
) -> pd.DataFrame:
    """Return identity.tsv: each line's best match in the reference, and what that suggests.

    `ours` and `theirs` are lines × the same genes. `namesakes` has their row of the same name for
    each of our lines, or −1.
    """
    ours, theirs = _comparable(ours, theirs, namesakes)
    r, rows, labelled = ours @ theirs.T, np.arange(len(ours)), namesakes >= 0
    best = r.argmax(axis=1)
    best_r, namesake_r = r[rows, best], np.where(labelled, r[rows, namesakes], np.nan)
    usual = np.median(r, axis=1)
    spread = SD_PER_MAD * np.median(np.abs(r - usual[:, None]), axis=1)
    is_clear = best_r > usual + _CLEAR * spread
    is_namesake = best == namesakes

    # Lines of one patient resemble each other in the reference as a line resembles itself here.
    kinship = (theirs[best] * theirs[namesakes]).sum(axis=1)
    is_related = np.maximum(namesake_r, kinship) > _AS_GOOD * best_r
    confirmed = namesake_r[is_namesake & is_clear]
    expected = np.median(confirmed) if len(confirmed) >= _FEWEST_CONFIRMED else np.nan
    cases = {
        Finding.OTHER_NAME: ~labelled & is_clear & (best_r > _AS_GOOD * expected),
        Finding.ABSENT: ~labelled,
        Finding.CONFIRMED: is_clear & is_namesake,
        Finding.RELATED: is_clear & is_related,
        Finding.OTHER_LINE: is_clear,
        Finding.UNLIKE: ~is_namesake & (namesake_r < _UNLIKE * expected),
    }
    findings = np.select(list(cases.values()), list(map(str, cases)), str(Finding.UNCLEAR))
    columns = {
        "cell_line": lines,
        "best_match": np.array(names)[best],
        "suspect": np.isin(findings, _SUSPECT),
        "finding": findings,
        "r": best_r.round(3),
        "namesake": np.where(labelled, np.array(names)[namesakes], ""),
        "namesake_r": namesake_r.round(3),
    }
    return pd.DataFrame(columns)


def _comparable(
    ours: np.ndarray, theirs: np.ndarray, namesakes: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Put both sets of lines on one scale, as rows of length 1 whose products are correlations."""
    ours, theirs = mean_filled(ours.astype(float)), mean_filled(theirs.astype(float))
    spread = theirs.std(axis=0) * (ours.std(axis=0) > 0)
    genes = np.argsort(-spread, kind="stable")[: min(_MOST_GENES, np.count_nonzero(spread))]
    ours, theirs = ours[:, genes], standardize_columns(theirs[:, genes])[0]

    # Lines of one tissue are not centred as the whole reference is, but as their namesakes are.
    # A swap among our lines changes neither mean.
    labelled = namesakes >= 0
    if labelled.sum() >= _FEWEST_TO_ALIGN:
        paired, partners = ours[labelled], theirs[namesakes[labelled]]
        spread = np.where(paired.std(axis=0) > 0, paired.std(axis=0), ours.std(axis=0))
        ours = partners.mean(axis=0) + partners.std(axis=0) * (ours - paired.mean(axis=0)) / spread
    else:
        ours = standardize_columns(ours)[0]

    # Genes that move together, as a tissue's do, then count once.
    variances, axes = np.linalg.eigh(theirs.T @ theirs / len(theirs))
    whitening = axes / np.sqrt(variances + _RIDGE) @ axes.T
    return unit_rows(ours @ whitening), unit_rows(theirs @ whitening)


def identity_notes(table: pd.DataFrame) -> list[Note]:
    """Return a note that counts the findings, and a warning if any line is suspect."""
    counts = table.finding.value_counts()
    told = "; ".join(f"{finding}, {counts[finding]:,}" for finding in Finding if finding in counts)
    notes = [info(Code.IDENTITY, f"The lines, by their expression beside the reference's: {told}.")]
    if len(suspects := table[table.suspect]):
        named = (
            f"{row.cell_line} looks like {row.best_match}"
            if row.finding == Finding.OTHER_LINE
            else f"{row.cell_line} is unlike the reference's"
            for row in suspects.itertuples()
        )
        text = (
            f"{len(suspects):,} lines may not be what their labels say: {some(named, width=200)}. "
            "They are used as labelled. Check for a swap, and see data/identity.tsv."
        )
        notes.append(warning(Code.IDENTITY, text))
    return notes
