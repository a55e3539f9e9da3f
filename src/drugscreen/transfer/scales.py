"""Whether a new sample is on the training scale. Each is judged by itself."""

import warnings
from dataclasses import dataclass

import numpy as np

from drugscreen.cohort.genes.features import ALTERATIONS, FeatureKind, kinds_of
from drugscreen.core.errors import InputError, some
from drugscreen.core.notes import Code, Note, warning
from drugscreen.learn.training_expression import TrainingExpression

COHORT = 10  # samples from which their own mean and spread can be trusted

# A sample's reach is how far a tenth of its genes lie from their training means, in standard
# deviations. The median alone would miss platforms that differ only in the expressed genes.
_USUAL_REACH, _DOUBTFUL_REACH, _OFF_REACH = 1.65, 2.5, 4.0
_OFF_MEDIAN = 1.5
_ALLOWANCE = 2.5  # added to these limits, over the root of the number of genes, as few stray more
_MARGIN = 1.1  # times the reach of the furthest training line, which is on the scale too
_ALIKE = 0.5  # of the usual reach; samples that lie within this of each other may be clones
_NEARER = 0.8  # the ratio of two reaches at which one is clearly less
_NARROW = 0.3  # of the nearest training line's reach; a sample within this has too little spread
_FEWEST_FOR_NARROW = 30  # genes
_ALTERATIONS_OFF_SCALE = 1.5  # the same limit, for a shift that all their genes share
_FEWEST_MUTATIONS = 10  # genes; among fewer, a sample may well have most mutated
# A table of copy numbers is judged as a whole by its typical gene, in standard deviations.
_TABLE_SHIFT, _TABLE_STRETCH, _TABLE_ALLOWANCE = 0.8, 1.3, 3.0
_FEWEST_FOR_A_TABLE = 5  # samples
_MOST_INDEPENDENT_GENES = 3  # neighbours are gained and lost together


@dataclass(frozen=True)
class Misfit:
    """How badly each sample fits the training scale."""

    reach: np.ndarray
    is_off: np.ndarray

    def in_words(self, names: list[str]) -> str:
        """Return a clause that says which samples are off the scale, and how far."""
        off = np.flatnonzero(self.is_off)
        which = "the data seem"
        if len(off) < len(names):
            which = f"{len(off):,} of {len(names):,} samples ({some(names[i] for i in off)}) seem"
        reach = np.median(self.reach[off])
        share = "a tenth of the genes lie over" if reach > 1 else "nine genes in ten lie within"
        return (
            f"{which} to be on another scale: {share} {reach:.1f} training standard deviations "
            "from their mean"
        )


def misfit(values: np.ndarray, training: TrainingExpression) -> Misfit:
    """Judge whether each sample is on the training scale.

    A sample that is far off is judged by itself. A doubtful one is off only in a varied cohort of
    mostly doubtful ones. There, a doubtful sample is off unless it lies clearly nearer to training
    than to the others, and any other sample only if it lies clearly nearer to them. That keeps a
    platform's samples together, and leaves a sample of the training platform alone.
    """
    known = ~np.isnan(values)
    genes, present = known.sum(axis=1), known.any(axis=0)
    z = ((values - training.center) / training.scale)[:, present]
    lines = training.Z[:, present].astype(np.float32)
    reach, of_lines = _reach(z), _reach(lines) if lines.size else np.array([_USUAL_REACH])
    allowance = _ALLOWANCE / np.sqrt(genes.clip(1))

    is_beyond_training = reach > _MARGIN * of_lines.max()
    is_far = (reach > _OFF_REACH + allowance) | (_medians(np.abs(z)) > _OFF_MEDIAN + allowance)
    is_off = is_beyond_training & is_far
    is_doubtful = is_off | (is_beyond_training & (reach > _DOUBTFUL_REACH + allowance))
    if is_doubtful.sum() >= max(COHORT, len(z) / 2):
        among_them = _reach(z - _medians(z[is_doubtful].T))
        spread = np.median(among_them[is_doubtful])
        if spread > _ALIKE * _USUAL_REACH:
            is_near = among_them < reach * np.where(is_doubtful, 1 / _NEARER, _NEARER)
            is_off |= is_near & (spread < reach / _NEARER)  # or else they are of several platforms
    is_narrow = (reach < _NARROW * of_lines.min()) & (genes >= _FEWEST_FOR_NARROW)
    return Misfit(reach, is_off | is_narrow)


def _reach(z: np.ndarray) -> np.ndarray:
    if not z.size:
        return np.full(len(z), np.nan)
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        return np.nanquantile(np.abs(z), 0.9, axis=1, method="lower")


def off_scale_alterations(
    values: np.ndarray, training: TrainingExpression, names: list[str], notes: list[Note]
) -> np.ndarray:
    """Return which samples' mutations or copy number are not on the scale of `training`.

    A few such samples may be truly extreme. If most are, their file is refused.
    """
    flagged = np.zeros(len(values), bool)
    for kind in ALTERATIONS:
        of_kind = kinds_of(training.genes) == kind
        z = (values[:, of_kind] - training.center[of_kind]) / training.scale[of_kind]
        count = (~np.isnan(z)).sum(axis=1)
        limit = _ALTERATIONS_OFF_SCALE * (1 + 1 / np.sqrt(count.clip(1)))
        is_off = (np.abs(_medians(z)) > limit) | (_medians(np.abs(z)) > 2 * limit)
        if kind is FeatureKind.COPY_NUMBER and _is_off_as_a_whole(z):
            is_off = count > 0
        remedy = "Absolute copies, log ratios and GISTIC's calls differ: give what training had."
        if kind is FeatureKind.MUTATION:
            is_off &= count >= _FEWEST_MUTATIONS
            remedy = "Check that the file holds mutations, filtered as training's were."
        text = (
            f"`{kind.setting}` of {is_off.sum():,} of {len(names):,} samples is not on the "
            f"training scale: {some(np.array(names)[is_off].tolist())}. {remedy}"
        )
        if 2 * is_off.sum() > (~np.isnan(z).all(axis=1)).sum():
            raise InputError(f"The {text} Or give no such file: they then take the training mean.")
        if is_off.any():
            notes.append(warning(Code.OUTSIDE_TRAINING, f"the {text} They get no interval."))
        flagged |= is_off
    return flagged


def _is_off_as_a_whole(z: np.ndarray) -> bool:
    """Return whether a table of standardised copy numbers is shifted or stretched as a whole.

    Many samples show what one with few genes cannot. Samples that hardly differ count as one.
    """
    z = z[:, (~np.isnan(z)).sum(axis=0) >= _FEWEST_FOR_A_TABLE]
    if not z.size:
        return False
    spread = np.median(np.nanstd(z, axis=0))
    samples = 1 + (len(z) - 1) * min(spread, 1) ** 2
    values = samples * min(z.shape[1], _MOST_INDEPENDENT_GENES)
    is_shifted = abs(np.median(_medians(z.T))) > _TABLE_SHIFT + _TABLE_ALLOWANCE / np.sqrt(values)
    typical = np.median(_medians(np.abs(z.T)))  # which one amplified gene does not move
    return bool(is_shifted or typical > _TABLE_STRETCH + _TABLE_ALLOWANCE / np.sqrt(values))


def _medians(values: np.ndarray) -> np.ndarray:
    """Return each row's median, ignoring NaN."""
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        return np.nanmedian(values, axis=1)
