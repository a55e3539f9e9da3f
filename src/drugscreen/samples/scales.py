"""What the training lines look like, and whether a new sample is on their scale and like them."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Self

import numpy as np

from drugscreen.cohort.annotation import second_gene_names
from drugscreen.cohort.stored import ALTERATIONS, Cohort, FeatureKind, kinds_of
from drugscreen.core.notes import Code, InputError, Note, some, warning
from drugscreen.store.files import read_npz, write_json, write_npz
from drugscreen.store.layout import Layout
from saddlenet.scaling import standardize_columns

_KEPT_LINES = 400  # spread evenly over the cohort
_CHUNK = 2000  # genes at a time, which bounds the memory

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

_LARGEST_DISTANCE = 2.0  # root mean square z, where there are no training lines to compare with
_FEWEST_GENES = 30  # for a correlation between samples


@dataclass(frozen=True)
class TrainingExpression:
    """Each expressed gene's mean and standard deviation, and a standardised sample of lines."""

    genes: np.ndarray
    center: np.ndarray
    scale: np.ndarray
    Z: np.ndarray  # no rows, if only the models themselves are at hand
    second_names: Mapping[str, str] = field(default_factory=dict)  # such as a symbol's Ensembl id

    @classmethod
    def of(cls, cohort: Cohort, kinds: Sequence[FeatureKind] = (FeatureKind.EXPRESSION,)) -> Self:
        """Summarise the cohort's features of these kinds."""
        columns = np.flatnonzero(np.isin(cohort.kinds, kinds))
        rows = np.unique(np.linspace(0, len(cohort.lines) - 1, _KEPT_LINES).astype(int))
        parts = []
        for chunk in np.array_split(columns, 1 + len(columns) // _CHUNK):
            Z, center, scale = standardize_columns(cohort.expression[:, chunk].astype(float))
            parts.append((center, scale, np.nan_to_num(Z[rows]).astype(np.float16)))
        center, scale, Z = map(np.hstack, zip(*parts, strict=True))
        return cls(cohort.genes[columns], center, scale, Z)

    def only(self, columns: np.ndarray) -> "TrainingExpression":
        """Return just these columns."""
        genes, center, scale = self.genes[columns], self.center[columns], self.scale[columns]
        return TrainingExpression(genes, center, scale, self.Z[:, columns], self.second_names)

    def write(self, path: Path) -> None:
        """Store it as npz."""
        write_npz(path, vars(self))

    @classmethod
    def read(cls, path: Path) -> Self:
        """Read back what `write` stored."""
        return cls(**read_npz(path))


def describe_training(out: Layout) -> None:
    """Write the two files that travel with the models, and say what they were trained on."""
    cohort = Cohort(out)
    training = replace(TrainingExpression.of(cohort), second_names=second_gene_names(out))
    training.write(out.training_expression)
    write_json(out.trained_on, cohort.record)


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


@dataclass(frozen=True)
class Standing:
    """How far each new sample is from the training lines. `distance` is 1 at their edge."""

    distance: np.ndarray
    blank: np.ndarray
    off_scale: np.ndarray | bool = False  # in its mutations or copy number

    @property
    def outside(self) -> np.ndarray:
        """Whether each sample is too far, too empty, or off scale in its alterations."""
        return (self.distance > 1) | self.blank | self.off_scale

    def warnings(self, names: list[str]) -> list[Note]:
        """Return a warning for the samples that are too empty, and one for those too far."""
        faults = {
            "lack most of the genes that the others have": self.blank,
            "lie outside the training lines": (self.distance > 1) & ~self.blank,
        }
        return [
            warning(
                Code.OUTSIDE_TRAINING,
                f"{which.sum():,} of {len(names):,} samples {fault}, and get no interval: "
                f"{some(np.array(names)[which].tolist())}.",
            )
            for fault, which in faults.items()
            if which.any()
        ]


def standing(values: np.ndarray, training: TrainingExpression) -> Standing:
    """Measure each sample's distance: by how far its genes stray, and by its nearest line."""
    present = ~np.isnan(values).all(axis=0)
    if not present.any():
        return Standing(np.full(len(values), np.nan), np.zeros(len(values), bool))
    training, counts = training.only(present), (~np.isnan(values)).sum(axis=1)
    Z = np.nan_to_num((values[:, present] - training.center) / training.scale)
    sizes = np.sqrt((Z**2).sum(axis=1) / np.maximum(counts, 1))
    lines = training.Z.astype(float)
    line_sizes = np.sqrt(np.mean(lines**2, axis=1))
    limit = _LARGEST_DISTANCE
    if len(lines):
        limit = max(1.25 * np.quantile(line_sizes, 0.99), 1.5 * np.median(line_sizes))
    distance = sizes / (limit or 1)
    if len(lines) and present.sum() >= _FEWEST_GENES:
        # A sample near the average resembles no line in particular, and is no stranger for that.
        weight = np.minimum(1, sizes / (np.quantile(line_sizes, 0.25) or 1))
        distance = np.maximum(distance, _dissimilarity(Z, lines) * weight)
    return Standing(np.where(counts, distance, np.nan), blank=counts < present.sum() / 2)


def _dissimilarity(samples: np.ndarray, lines: np.ndarray) -> np.ndarray:
    """Return 1 − the cosine with the nearest line, relative to that of the most isolated lines."""
    samples = samples / np.maximum(np.linalg.norm(samples, axis=1), 1e-12)[:, None]
    lines = lines / np.maximum(np.linalg.norm(lines, axis=1), 1e-12)[:, None]
    among_lines = lines @ lines.T - 2 * np.eye(len(lines))  # a line is not its own neighbour
    nearest = among_lines.max(axis=1)
    weakest = min(np.quantile(nearest, 0.01), np.median(nearest) / 2)
    return (1 - (samples @ lines.T).max(axis=1)) / (1 - weakest)


def projection(harmonized: list[np.ndarray], training: TrainingExpression) -> list[np.ndarray]:
    """Project the training lines, and each version of the samples, on the lines' first two PCs."""
    present = ~np.isnan(harmonized[-1]).all(axis=0)
    training = training.only(present)
    lines = training.Z.astype(float)
    axes = np.zeros((present.sum(), 2))
    # The lines are far fewer than the genes, so their products are quicker to decompose.
    leading = lines.T @ np.linalg.eigh(lines @ lines.T)[1][:, :-3:-1]
    axes[:, : leading.shape[1]] = leading / np.maximum(np.linalg.norm(leading, axis=0), 1e-12)
    samples = (
        np.nan_to_num((v[:, present] - training.center) / training.scale) for v in harmonized
    )
    return [Z @ axes for Z in (lines, *samples)]
