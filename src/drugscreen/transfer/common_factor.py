"""New samples whose genes are all lower or higher than training's by one factor, as FPKM are."""

import numpy as np

from drugscreen.cohort.genes.forms import LARGEST_LOG
from drugscreen.learn.training_expression import TrainingExpression

# In log2. Genes count if they are so high that the 1 in log2(1 + x) hardly does.
_WELL_EXPRESSED, _LEAST_FACTOR = 3, 0.6
_FEWEST_GENES = 30
_FEWEST_FOR_A_DEPTH = 10  # genes
_MANY_SAMPLES = 5
_ODD = 0.05  # the share of the training lines, at either end, whose level is odd for a cohort


def common_factors(values: np.ndarray, training: TrainingExpression) -> np.ndarray:
    """Return the factor by which each sample's genes exceed training's, or 1 if it has none.

    A sample has one if its level is beyond that of every training line, or if its cohort's is odd.
    """
    ones = np.ones(len(values))
    if not (len(values) and len(training.Z)):
        return ones
    lines = training.center + training.scale * training.Z
    if not _is_logged(training):
        lines, values = np.log2(1 + lines.clip(0)), np.log2(1 + values.clip(0))
    center, spread = lines.mean(axis=0), lines.std(axis=0)
    genes = (center > _WELL_EXPRESSED) & (spread > 0) & ~np.isnan(values).any(axis=0)
    if genes.sum() < _FEWEST_GENES or max(values[:, genes].max(), lines.max()) > LARGEST_LOG:
        return ones
    values, lines, center = values[:, genes], lines[:, genes], center[genes]

    # The steadier of two levels counts. Over a whole transcriptome, TPM's total hardly varies.
    levels = [
        [np.median(one - center, axis=1) for one in (values, lines)],
        [np.log2(np.exp2(one).sum(axis=1)) for one in (values, lines)],
    ]
    of_samples, of_lines = min(levels, key=lambda level: level[1].std())

    def is_odd(level: np.ndarray, share: float) -> np.ndarray:
        low, usual, high = np.quantile(of_lines, [share, 0.5, 1 - share])
        return (np.abs(level - usual) >= _LEAST_FACTOR) & ((level < low) | (level > high))

    has_one = is_odd(of_samples, 0)
    if len(values) >= _MANY_SAMPLES and is_odd(np.median(of_samples), _ODD):
        has_one = np.abs(of_samples - np.median(of_lines)) > np.abs(
            of_samples - np.median(of_samples)
        )
    return np.where(has_one, np.exp2(of_samples - np.median(of_lines)), 1)


def at_training_depth(values: np.ndarray, training: TrainingExpression) -> np.ndarray:
    """Divide each sample's logged counts by its median ratio to the training genes' means.

    A sample's depth then rests neither on the other samples, nor on which genes its file has.
    """
    factors = np.ones(len(values))
    for k, sample in enumerate(values):
        genes = (training.center > _WELL_EXPRESSED) & (sample > 0)
        if genes.sum() >= _FEWEST_FOR_A_DEPTH:
            factors[k] = np.median(
                (np.exp2(sample[genes]) - 1) / (np.exp2(training.center[genes]) - 1)
            )
    return divided(values, factors, training)


def divided(values: np.ndarray, factors: np.ndarray, training: TrainingExpression) -> np.ndarray:
    """Return samples × genes on training's scale, with each sample divided by its factor."""
    if not _is_logged(training):
        return values / factors[:, None]
    if (values < 0).any():  # so these are not log2(1 + x)
        return values - np.log2(factors)[:, None]
    return np.log2(1 + (np.exp2(values) - 1) / factors[:, None])


def _is_logged(training: TrainingExpression) -> bool:
    return bool(training.center.max(initial=0) <= LARGEST_LOG)
