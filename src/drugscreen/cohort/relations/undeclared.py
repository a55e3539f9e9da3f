"""Columns that nobody called a batch or a group, but whose lines share their expression."""

import numpy as np

from drugscreen.cohort.relations.labels import LineLabels
from drugscreen.cohort.relations.twins import FEWEST_GENES, likeness
from drugscreen.cohort.screen import Screen
from drugscreen.core.errors import InputError, some
from drugscreen.core.grouping import grouped
from drugscreen.core.headings import TISSUE
from drugscreen.core.names import loose
from drugscreen.core.relations import Relations

# A column is asked about if at most one of these shuffles does as well, which is a p of 0.002.
_SHUFFLES, _MOST_AS_GOOD = 999, 1
_ROUNDING = 1e-5
# A large panel shows even the faintest tie. A column must also reach one of these: a share of the
# variance beyond chance, or a ratio of the variance between its labels to that within.
_LEAST_EXPLAINED, _LEAST_F = 0.05, 2
_LINES_ON_A_SCHEDULE = 4  # on average, for a set of dates to be a batch, and not a chance overlap
_CONFOUNDED = 0.8  # of the way from chance to certainty, in telling one label from the other
_FEWEST_PAIRS = 10  # of lines, to judge that


def refuse_undeclared(columns: list[LineLabels], screen: Screen, known: Relations) -> None:
    """Stop and ask about a column that explains expression, beyond the `known` relations.

    It may be a batch, a family or biology, and the data cannot tell which.
    """
    r, tissues = None, np.array(screen.tissues)
    for column in columns + _numbers_among_drugs(screen):
        labels = np.array(["+".join(sorted(of_line)) for of_line in column.by_line])
        codes = np.unique(labels, return_inverse=True)[1]
        rows = grouped(known.unit, codes)[1]  # related lines of one label count once
        rows = rows[labels[rows] != ""]
        is_testable = 1 < len(set(codes[rows])) < len(rows)
        if any("+" in label for label in labels):  # its lines have several dates, or the like
            is_testable &= len(rows) >= _LINES_ON_A_SCHEDULE * len(set(codes[rows]))
        is_tissue = loose(column.heading) in TISSUE or tells(tissues, labels)
        if is_tissue or not is_testable or screen.expression.shape[1] < FEWEST_GENES:
            continue
        r = likeness(screen.expression, known) if r is None else r
        if _explains(r[np.ix_(rows, rows)], codes[rows]):
            raise _question(column, sorted(set(labels[rows])))


def _numbers_among_drugs(screen: Screen) -> list[LineLabels]:
    """Return a matrix's "drugs" that hold a few whole numbers, if its other drugs do not."""
    is_whole = (np.nan_to_num(screen.responses) % 1 == 0).all(axis=1)
    if screen.axes[1].matrix.treatments or 2 * is_whole.sum() > len(is_whole):
        return []
    return [
        LineLabels("response", drug, [set() if np.isnan(one) else {f"{one:g}"} for one in y])
        for drug, y, whole in zip(screen.drugs, screen.responses, is_whole, strict=True)
        if whole and 2 * len(np.unique(y)) <= len(y)
    ]


def _explains(r: np.ndarray, labels: np.ndarray) -> bool:
    """Return whether lines of one label are clearly more alike than if the labels are shuffled.

    This is PERMANOVA (Anderson 2001). `r` is between each two lines.
    """
    members = labels[:, None] == np.unique(labels)
    weights = (members / np.sqrt(members.sum(axis=0))).astype(r.dtype)
    explained = np.sum(weights * (r @ weights))
    lines, levels = members.shape
    between, total = explained - r.sum() / lines, r.trace() - r.sum() / lines
    within = (total - between) / (lines - levels)
    is_little = within > (1 - _LEAST_EXPLAINED) * total / (lines - 1)
    if is_little and between / (levels - 1) < _LEAST_F * within:
        return False
    rng, as_good = np.random.default_rng(0), 0
    for _ in range(_SHUFFLES):
        shuffled = rng.permutation(weights)
        as_good += np.sum(shuffled * (r @ shuffled)) >= explained * (1 - _ROUNDING)
        if as_good > _MOST_AS_GOOD:
            return False
    return True


def _question(column: LineLabels, labels: list[str]) -> InputError:
    to_ignore = "delete it, or set batches=ignore"
    if column.file == "response":
        to_ignore = "name it in `ignore_columns`"
    return InputError(
        f"Lines that share a value in {column} ({some(labels, 4)}) are alike in expression, so "
        "noise that they share would pass for a prediction. If it marks how they were handled, set "
        f"batches={column.heading}. If it marks related lines, such as clones, set "
        f"groups={column.heading}. If it is their tissue, head it `tissue`. If it is other "
        f"biology, which the models should learn, {to_ignore}."
    )


def tells(known: np.ndarray, other: np.ndarray) -> bool:
    """Return whether lines that share the `known` label nearly always share the `other` too.

    This is Wallace's coefficient, adjusted for chance.
    """
    labelled = (known != "") & (other != "")
    pairs = np.triu_indices(labelled.sum(), 1)
    share_known, share_other = ((x[labelled, None] == x[labelled])[pairs] for x in (known, other))
    if share_known.sum() < _FEWEST_PAIRS or share_other.all():
        return False
    by_chance = share_other.mean()
    return bool(share_other[share_known].mean() - by_chance >= _CONFOUNDED * (1 - by_chance))
