"""For each cell line, how well its drugs are ranked."""

import pandas as pd

_FEWEST = 3  # drugs


def line_scores(predictions: pd.DataFrame) -> pd.DataFrame:
    """Return line_scores.tsv: for each line and method, the correlation over its drugs.

    Each drug's mean is removed first, or knowing which drugs are potent would score well.
    """
    values = predictions[["predicted", "observed"]]
    keys = [predictions.method, predictions.cell_line]
    means = predictions.groupby(["method", "drug"])["observed"].transform("mean")
    left = values.sub(means, axis=0)
    table = predictions.groupby(keys).agg(tissue=("tissue", "first"), drugs=("drug", "size"))
    for name, pair in (("r", left), ("spearman", left.groupby(keys).rank())):
        pair = pair - pair.groupby(keys).transform("mean")
        sums = (pair**2).assign(both=pair.predicted * pair.observed).groupby(keys).sum()
        r = sums.both / (sums.predicted * sums.observed) ** 0.5
        table[name] = r.where(table.drugs >= _FEWEST)
    return table.swaplevel().reset_index()
