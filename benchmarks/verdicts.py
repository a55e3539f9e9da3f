"""Do the scores, verdicts and genes hold on small screens? python -m benchmarks.verdicts [SCREEN]

Each draw is 12 drugs and some lines of GDSC2, or of PRISM. The other lines give the true r of the
model of all drawn lines.
"""

import logging
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from itertools import product

import numpy as np
import pandas as pd

from benchmarks.common import print_table
from benchmarks.draws import SETTINGS, Screen
from drugscreen.core.statistics import fisher_z, pearson
from drugscreen.evaluate.associations import (
    q_values_over_drugs,
    reference_weights,
    reference_z_scores,
    weighted_q_values,
)
from drugscreen.evaluate.gene_tests import Scores, associate
from drugscreen.evaluate.verdicts import HeldOut, judge, kernel_weights, score_drug, standard_error
from drugscreen.models.stored import Verdict

SIZES, DRUGS, DRAWS = (20, 45, 100), 12, 50
SEEDS = range(100, 100 + DRAWS)  # no rule was chosen on these
RATE, MISSING = SETTINGS.false_discovery_rate, SETTINGS.max_missing_expression
read = cache(Screen.read)


def scores(screen: Screen, lines: np.ndarray, method: str, seed: int = 1) -> pd.DataFrame:
    """A row for each drug, as in summary.tsv."""
    weights, rows = kernel_weights(screen.X[lines], np.zeros(screen.X.shape[1], int), MISSING), []
    for drug, part in screen.cross_validate(lines, method, seed).groupby("drug"):
        y, predicted, folds = (part[name].to_numpy() for name in ("observed", "predicted", "fold"))
        positions = lines.searchsorted(part.cell_line)
        (row,) = score_drug(
            HeldOut(y, folds, np.ones(len(y), bool)),
            {method: predicted},
            part.tissue.to_numpy(str),
            weights[np.ix_(positions, positions)],
            SETTINGS.confidence_level,
            seed=drug,
        )
        by_fold = [pearson(predicted[folds == k], y[folds == k]) for k in set(folds)]
        rows.append(row | {"mean_r": np.nanmean(by_fold), "pooled_r": float(pearson(predicted, y))})
    return judge(pd.DataFrame(rows), RATE)


def has_a_gene(screen: Screen, lines: np.ndarray, z_scores: dict[str, np.ndarray]) -> list[bool]:
    features, by_drug = Scores.of(screen.X[lines]), []
    for drug, y in zip(screen.drugs, screen.Y[lines].T, strict=True):
        effect, p, _ = associate(features, y, screen.tissues[lines])
        graded = reference_weights(z_scores[drug], effect, 1) if drug in z_scores else None
        by_drug.append(weighted_q_values(p, [], graded))
    return [bool((q < RATE).any()) for q in q_values_over_drugs(by_drug)]


def shrunk(r: pd.Series, lines: int) -> pd.Series:
    """Towards the mean over drugs, by James and Stein's factor, but at most halfway."""
    z = fisher_z(r)
    factor = (len(z) - 3) * standard_error(lines) ** 2 / ((z - z.mean()) ** 2).sum()
    return np.tanh(z - min(factor, 0.5) * (z - z.mean()))


def one_draw(name: str, size: int, seed: int) -> pd.DataFrame:
    logging.disable(logging.WARNING)
    rng = np.random.default_rng([seed, size])
    screen, lines = read(name).draw(size, DRUGS, rng)
    others = np.setdiff1d(np.arange(len(screen.X)), lines)
    predicted = pd.DataFrame(screen.predict(screen.fit(lines, "ensemble"), others))
    noise = screen.shuffled(lines, rng, together=seed % 2 == 0)
    matches = {drug: [drug] for drug in screen.drugs.tolist()}
    favoured = reference_z_scores(screen.as_reference(lines), matches, screen.X.shape[1], MISSING)

    def within(values: pd.DataFrame) -> pd.DataFrame:
        return values - values.groupby(screen.tissues[others]).transform("mean")

    table, null = scores(screen, lines, "ensemble"), scores(noise, lines, "ensemble")
    return table.assign(
        size=size,
        true_r=predicted.corrwith(pd.DataFrame(screen.Y[others])),
        true_beyond_tissue=within(predicted).corrwith(within(pd.DataFrame(screen.Y[others]))),
        shrunk_r=shrunk(table.r, size),
        repeated_r=(table.r + scores(screen, lines, "ensemble", seed=2).r) / 2,
        null_p=null.p,
        null_p_ridge=scores(noise, lines, "ridge").p,
        null_verdict=null.verdict,
        gene=has_a_gene(screen, lines, {}),
        gene_with_reference=has_a_gene(screen, lines, favoured),
        null_gene=has_a_gene(noise, lines, {}),
        null_gene_with_reference=has_a_gene(noise, lines, favoured),
    )


def figures(draws: pd.DataFrame) -> dict[str, str]:
    strong = draws.verdict[draws.true_r > 0.4]
    shares = {
        "Shuffled: p < 0.05": draws.null_p < 0.05,
        "Shuffled: p < 0.05 for `ridge`, which selects genes": draws.null_p_ridge < 0.05,
        "Shuffled: called predictable": draws.null_verdict == Verdict.PREDICTABLE,
        "Shuffled: a gene is found": draws.null_gene,
        "Shuffled: the same with a reference": draws.null_gene_with_reference,
        "The 95% limits hold the true r": draws.true_r.between(draws.r_lower, draws.r_upper),
        "True r over 0.4: called predictable": strong == Verdict.PREDICTABLE,
        "True r over 0.4: explained by tissue": strong == Verdict.TISSUE,
        "True r over 0.4: no signal": strong == Verdict.NO_SIGNAL,
        "A gene is found": draws.gene,
        "The same with a reference": draws.gene_with_reference,
    }
    found = {name: f"{share.mean():.1%}" for name, share in shares.items()}
    for score in ("r", "mean_r", "pooled_r", "repeated_r", "shrunk_r", "r_beyond_tissue"):
        truth = draws.true_beyond_tissue if score == "r_beyond_tissue" else draws.true_r
        errors = draws[score] - truth
        found[f"Error of `{score}`: rms (mean)"] = (
            f"{(errors**2).mean() ** 0.5:.3f} ({errors.mean():+.2f})"
        )
    return found


if __name__ == "__main__":
    name = sys.argv[1] if len(sys.argv) > 1 else "GDSC2"
    read(name)  # once, for the workers to inherit
    with ProcessPoolExecutor() as pool:
        jobs = [pool.submit(one_draw, name, n, seed) for seed, n in product(SEEDS, SIZES)]
        draws = pd.concat(job.result() for job in jobs)
    columns = pd.DataFrame({size: figures(part) for size, part in draws.groupby("size")})
    header = [f"{name}, {DRAWS} draws of {DRUGS} drugs", *(f"{size} lines" for size in SIZES)]
    print_table(header, list(columns.itertuples()))
