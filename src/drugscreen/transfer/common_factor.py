"""New samples whose genes are all lower or higher than training's by one factor, as FPKM are."""

import numpy as np

from drugscreen.cohort.genes.tidy import LARGEST_LOG
from drugscreen.core.errors import some
from drugscreen.core.notes import Code, Note, warning
from drugscreen.learn.training_expression import TrainingExpression

# In log2. Genes count if they are so high that the 1 in log2(1 + x) hardly does.
_WELL_EXPRESSED, _LEAST_FACTOR = 3, 0.6
_FEWEST_GENES = 30
_MANY_SAMPLES = 5
# The share of the training lines, at either end, that count as odd. A lone sample may be as odd.
_ODD_FOR_MANY, _ODD_FOR_FEW = 0.05, 0.005
_OTHERWISE_ALIKE = 1.1  # standard deviations from training, in the typical gene; its lines have 0.7


def notes_on_a_common_factor(
    values: np.ndarray, training: TrainingExpression, names: list[str], is_corrected: bool
) -> list[Note]:
    """Return a warning if these samples differ from training by one factor in every gene.

    Samples that are corrected may be of any platform, so they must be like training otherwise.
    """
    if not (len(values) and len(training.Z)):
        return []
    lines = training.center + training.scale * training.Z
    if training.center.max(initial=0) > LARGEST_LOG:
        lines, values = np.log2(1 + lines.clip(0)), np.log2(1 + values.clip(0))
    center, spread = lines.mean(axis=0), lines.std(axis=0)
    genes = (center > _WELL_EXPRESSED) & (spread > 0) & ~np.isnan(values).any(axis=0)
    if genes.sum() < _FEWEST_GENES or max(values[:, genes].max(), lines.max()) > LARGEST_LOG:
        return []
    values, lines, center = values[:, genes], lines[:, genes], center[genes]

    # The steadier of two levels counts. Over a whole transcriptome, TPM's total hardly varies.
    levels = [
        [np.median(one - center, axis=1) for one in (values, lines)],
        [np.log2(np.exp2(one).sum(axis=1)) for one in (values, lines)],
    ]
    of_samples, of_lines = min(levels, key=lambda level: level[1].std())
    share = _ODD_FOR_MANY if len(values) >= _MANY_SAMPLES else _ODD_FOR_FEW
    low, usual, high = np.quantile(of_lines, [share, 0.5, 1 - share])
    level = np.median(of_samples)
    apart = np.median(np.abs(values - (level - usual) - center) / spread[genes])
    if abs(level - usual) < _LEAST_FACTOR or low <= level <= high:
        return []
    if is_corrected and apart > _OTHERWISE_ALIKE:
        return []
    likely = "FPKM where training had TPM" if level < usual else "TPM where training had FPKM"
    text = (
        f"the genes of {some(names, 3)} are typically {2 ** (level - usual):.2g} times as high as "
        f"in training. For RNA-seq, the likely cause is {likely}. Give what training had."
    )
    if not is_corrected:
        text += " As it is, their predictions are shifted; `harmonize` set to `sample` corrects it."
    return [warning(Code.HARMONIZED, text)]
