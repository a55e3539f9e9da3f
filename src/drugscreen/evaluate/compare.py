"""Are the differences between methods real, and do the intervals cover what they claim?"""

from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from scipy import special, stats

from drugscreen.core.statistics import q_values
from drugscreen.evaluate.batches import without_batch_shifts
from drugscreen.settings import Settings
from drugscreen.store.layout import Layout
from drugscreen.store.tables import read_table, write_table

_COLUMNS = ["scope", "drug", "method", "other", "n", "difference", "lower", "upper", "p"]

_FEWEST_DRUGS = 3  # for a line's score


def compare(out: Layout, settings: Settings) -> None:
    """Write the comparisons of methods, their ranks, their calibration, and the lines' scores."""
    scores, summary = read_table(out.scores), read_table(out.summary)
    write_table(out.comparisons, comparisons(scores, settings.confidence_level))
    write_table(out.ranks, ranks(summary))
    predictions = read_table(out.predictions)
    write_table(out.calibration, calibration(predictions, settings))
    write_table(out.line_scores, line_scores(without_batch_shifts(predictions)))


def comparisons(scores: pd.DataFrame, level: float) -> pd.DataFrame:
    """Test the difference in r of each pair of methods: within each drug, then across drugs."""
    pairs = list(combinations(scores.method.unique(), 2))
    rows: list[tuple[Any, ...]] = []
    for drug, part in scores.groupby("drug", sort=False):
        r = part.pivot(index="fold", columns="method", values="r")
        overlap = part.n_test.mean() / part.n_train.mean()
        for a, b in pairs:
            rows.append(("drug", drug, a, b, *paired_t((r[a] - r[b]).to_numpy(), overlap, level)))
    means = scores.groupby(["drug", "method"]).r.mean().unstack()
    for a, b in pairs:
        d = (means[a] - means[b]).dropna().to_numpy()
        n, mean, lower, upper, _ = paired_t(d, 0, level)
        rows.append(("all", "", a, b, n, mean, lower, upper, signed_rank_p(d)))
    table = pd.DataFrame(rows, columns=_COLUMNS).astype({"p": float})
    return table.assign(p_holm=table.groupby("scope").p.transform(holm))


def over_tissue(scores: pd.DataFrame, level: float) -> pd.DataFrame:
    """Return each drug and method's lead in r over `tissue_mean`, and whether it is significant.

    The false discovery rate over a method's drugs is held to 1 − `level`.
    """
    rows = []
    for drug, part in scores.groupby("drug") if "tissue_mean" in set(scores.method) else ():
        r = part.pivot(index="fold", columns="method", values="r")
        overlap = part.n_test.mean() / part.n_train.mean()
        for method in r.columns.drop("tissue_mean"):
            _, lead, *_, p = paired_t((r[method] - r.tissue_mean).to_numpy(), overlap, level)
            rows.append((drug, method, lead, p))
    table = pd.DataFrame(rows, columns=["drug", "method", "over_tissue_mean", "p"])
    p = table.pop("p").dropna().astype(float)
    clear = p.groupby(table.method).transform(q_values) < 1 - level
    beats = clear & (table.over_tissue_mean[p.index] > 0)
    return table.assign(beats_tissue_mean=beats.map({True: "true", False: "false"}))


def ranks(summary: pd.DataFrame) -> pd.DataFrame:
    """Return each method's means over drugs, best first, with Friedman's test that they differ."""
    r = summary.pivot(index="drug", columns="method", values="mean_r").dropna()
    testable = len(r) > 1 and r.shape[1] > 2 and (r.nunique(axis=1) > 1).any()
    means = ["mean_r", "median_r", "median_spearman", "r2", "within_tissue_r", "inner_r"]
    by_method = summary.groupby("method")
    table = by_method[means].mean().join(by_method[["folds", "on_edge", "seconds"]].sum())
    table.insert(0, "mean_rank", r.rank(axis=1, ascending=False).mean())
    table["friedman_p"] = stats.friedmanchisquare(*r.to_numpy().T).pvalue if testable else np.nan
    table["auroc"] = by_method.auroc.mean() if "auroc" in summary else np.nan
    table["r"] = by_method.r.mean() if "r" in summary else np.nan
    return (
        table.rename(columns={"folds": "fits"}).sort_values("mean_r", ascending=False).reset_index()
    )


def calibration(predictions: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    """Return the share of held-out responses that lie inside their interval.

    It is given by drug; and with the drugs pooled: in all, by tissue, and by fifth of each drug's
    predictions.
    """
    p = predictions[predictions.lower.notna()]
    p = p.assign(inside=(p.lower <= p.observed) & (p.observed <= p.upper), width=p.upper - p.lower)
    place = p.groupby(["drug", "method"]).predicted.rank(method="first", pct=True)
    p, tables = p.assign(fifth=np.ceil(5 * place).astype("Int64")), []
    for scope in ("drug", "all", "tissue", "fifth"):
        part = p[p.tissue != ""] if scope == "tissue" else p
        keys = ["method"] if scope == "all" else [scope, "method"]
        table = part.groupby(keys, sort=scope in ("tissue", "fifth")).agg(
            n=("inside", "size"),
            coverage=("inside", "mean"),
            mean_width=("width", "mean"),
            lines=("cell_line", "nunique"),
        )
        tables.append(table.reset_index().assign(scope=scope, nominal=settings.interval_level))
    columns = ["scope", "drug", "method", "n", "coverage", "mean_width", "nominal"]
    table = pd.concat(tables).reindex(columns=[*columns, "tissue", "fifth", "lines"])
    return table.astype({"fifth": "Int64"})


def line_scores(predictions: pd.DataFrame) -> pd.DataFrame:
    """Return line_scores.tsv: for each line and method, the correlation over its drugs.

    Each drug's mean is removed first, or knowing which drugs are potent would score well. With
    repeats, it is the mean of theirs.
    """
    of_repeats = pd.concat(_line_scores(part) for _, part in predictions.groupby("repeat"))
    how = {"tissue": "first", "drugs": "max", "r": "mean", "spearman": "mean"}
    return of_repeats.groupby(level=["method", "cell_line"]).agg(how).swaplevel().reset_index()


def _line_scores(predictions: pd.DataFrame) -> pd.DataFrame:
    values = predictions[["predicted", "observed"]]
    keys = [predictions.method, predictions.cell_line]
    means = predictions.groupby(["method", "drug"])["observed"].transform("mean")
    left = values.sub(means, axis=0)
    table = predictions.groupby(keys).agg(tissue=("tissue", "first"), drugs=("drug", "size"))
    for name, pair in (("r", left), ("spearman", left.groupby(keys).rank())):
        pair = pair - pair.groupby(keys).transform("mean")
        sums = (pair**2).assign(both=pair.predicted * pair.observed).groupby(keys).sum()
        r = sums.both / (sums.predicted * sums.observed) ** 0.5
        table[name] = r.where(table.drugs >= _FEWEST_DRUGS)
    return table


def paired_t(differences: np.ndarray, overlap: float, level: float) -> tuple[float, ...]:
    """Return the count, mean, confidence limits and p-value of some folds' differences.

    Folds share training lines, so their scores are correlated. Nadeau and Bengio (2003) allow
    for that by adding `overlap` = n_test / n_train to the variance's factor 1/n. The same holds for
    the folds of several repeats (Bouckaert and Frank 2004).
    """
    d = differences[~np.isnan(differences)]
    if len(d) < 2:
        return len(d), d[0] if len(d) else np.nan, np.nan, np.nan, np.nan
    mean, error = d.mean(), np.sqrt((1 / len(d) + overlap) * d.var(ddof=1))
    margin = error * special.stdtrit(len(d) - 1, (1 + level) / 2)
    p = 2 * special.stdtr(len(d) - 1, -abs(mean) / error) if error else float(mean == 0)
    return len(d), mean, mean - margin, mean + margin, p


def signed_rank_p(differences: np.ndarray, alternative: str = "two-sided") -> float:
    """Return the p of Wilcoxon's test. It is NaN for one difference, and 1 if all are zero."""
    if len(differences) < 2:
        return np.nan
    return stats.wilcoxon(differences, alternative=alternative).pvalue if differences.any() else 1.0


def holm(p: pd.Series) -> pd.Series:
    """Return the p-values adjusted by Holm's method. A NaN is not a test, and stays NaN."""
    ordered = p.dropna().sort_values()
    adjusted = (ordered * np.arange(len(ordered), 0, -1)).cummax().clip(upper=1)
    return adjusted.reindex(p.index)
