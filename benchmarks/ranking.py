"""How good `rank` is: on GDSC2 from another platform, on PRISM, and on small screens.

python -m benchmarks.ranking [FOLDER]     # a folder keeps the fits and the page

It also measures how well swapped labels are found.
"""

import sys
import tempfile
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.common import print_table
from benchmarks.runs import DATA, Cost, timed_command
from benchmarks.transfer import TRAINING, same_lines_and_genes
from drugscreen.core.statistics import pearson
from drugscreen.models.folds import FoldedCohort
from drugscreen.readers.expression import read_expression
from drugscreen.settings import Options, load_settings, with_ranking_folds
from drugscreen.store.layout import Layout
from drugscreen.store.tables import read_table

RNASEQ = DATA / "ccle_rnaseq_census.tsv.gz"
TOP = 10
SCORE_BANDS = [-np.inf, 1, 2, 2.5, np.inf]
SMALL_DRAWS, SMALL_DRUGS, SMALL_SAMPLES = 5, 24, 100
ALONE = 4  # samples that are also given by themselves, to show that this changes nothing


def rank(folder: Path, samples: pd.DataFrame, **config: object) -> tuple[pd.DataFrame, Cost]:
    samples.to_csv(folder / "samples.tsv", sep="\t")
    config = TRAINING | {"drug_targets": DATA / "drug_targets_gdsc.csv"} | config
    command = [Path(sys.executable).with_name("drugscreen"), "rank", "samples.tsv", "--config"]
    command.append("sample_kind=cell_line")
    cost = timed_command([*command, *(f"{key}={value}" for key, value in config.items())], folder)
    return read_table(Layout(folder / "results").ranking.table), cost


def bridged(folder: Path, rnaseq: pd.DataFrame) -> pd.DataFrame:
    """Each half of the lines is the other's bridge, so no sample is in its own."""
    halves, tables = (rnaseq.iloc[:, ::2], rnaseq.iloc[:, 1::2]), []
    for samples, panel in (halves, halves[::-1]):
        panel.to_csv(folder / "bridge.tsv", sep="\t")
        tables.append(together := rank(folder, samples, bridge_expression="bridge.tsv")[0])
        assert not together.uses_cohort.any()
        for name in samples.columns[: ALONE // 2]:
            alone, _ = rank(folder, samples[[name]], bridge_expression="bridge.tsv")
            scores = (t[t.cell_line == name].set_index("drug").score for t in (alone, together))
            assert (next(scores) - next(scores)).abs().max() < 0.002
    return pd.concat(tables)


def by_tissue(scores: pd.DataFrame, cohort: FoldedCohort, like: pd.DataFrame) -> pd.DataFrame:
    """The mean of each line's tissue in the same training folds, for the rows of `like`."""
    settings = with_ranking_folds(load_settings({"protocol": "screen"}))
    folds, means = cohort.folds(next(iter(cohort.drugs)), settings), scores * 0
    for fold in np.unique(folds):
        training = scores[folds != fold].groupby(cohort.tissues[folds != fold]).mean()
        means[folds == fold] = training.reindex(cohort.tissues[folds == fold]).fillna(0).to_numpy()
    table = like[like.screened_as != ""].dropna(subset="observed").assign(percentile_lower=np.nan)
    pairs = list(zip(table.screened_as, table.drug, strict=True))
    table["score"] = means.stack().loc[pairs].to_numpy()
    table["rank"] = table.groupby("screened_as").score.rank(method="first", ascending=False)
    return table


def quality(table: pd.DataFrame, scores: pd.DataFrame) -> pd.DataFrame:
    """For each screened line. `scores` are its measured ones."""
    table = table[table.screened_as != ""].dropna(subset="observed").sort_values("rank")
    pairs = list(zip(table.screened_as, table.drug, strict=True))
    covered = table.observed_percentile.between(table.percentile_lower, table.percentile_upper)
    covered = covered.astype(float).where(table.percentile_lower.notna())  # some have no interval
    table = table.assign(measured=scores.stack().loc[pairs].to_numpy(), covered=covered)
    rows = {
        line: {
            "r": float(pearson(drugs.score.to_numpy(), drugs.measured.to_numpy())),
            "of scores": drugs.score.rank().corr(drugs.measured.rank()) if drugs.score.any() else 0,
            "of ranks": -drugs["rank"].corr(drugs.measured, "spearman"),
            "top": drugs.measured[:TOP].mean(),
            "percentile": drugs.observed_percentile[:TOP].mean(),
            "covered": drugs.covered.mean(),
            "top covered": drugs.covered[:TOP].mean(),
        }
        for line, drugs in table.groupby("screened_as")
    }
    return pd.DataFrame(rows).T


def with_measurements(table: pd.DataFrame) -> pd.DataFrame:
    """Return the measured rows, with their measured score and effect. Low is sensitive."""
    table = table.dropna(subset="observed")
    by_drug = table.groupby("drug")["observed"]
    score = (by_drug.transform("mean") - table.observed) / by_drug.transform("std")
    return table.assign(measured_score=score, measured_effect=table["median"] - table.observed)


def print_recommendations(tables: dict[str, pd.DataFrame]) -> None:
    """Set the recommended drugs beside the ten highest scores. Each figure is a mean over lines."""
    rows, columns = [], ["measured_effect", "measured_score", "observed_percentile", "observed"]
    for name, table in tables.items():
        table = with_measurements(table)
        top = (
            table[table.reliable]
            .sort_values("score", ascending=False)
            .groupby("cell_line")
            .head(TOP)
        )
        recommended = table[table.recommended]
        choices = {
            "Recommended": recommended,
            "The ten highest scores, in those lines": top[
                top.cell_line.isin(recommended.cell_line)
            ],
            "The ten highest scores, in all lines": top,
        }
        for choice, chosen in choices.items():
            by_line = chosen.groupby("cell_line")
            means = by_line[columns].mean().mean().round(3)
            rows.append([name, choice, by_line.ngroups, f"{by_line.size().median():.0f}", *means])
    header = ["Lines", "Median count", "Effect", "Score", "Percentile", "Response"]
    print_table(["From", "Drugs", *header], rows)


def print_coverage(tables: dict[str, pd.DataFrame]) -> None:
    rows = []
    for name, table in tables.items():
        table = table.dropna(subset=["observed", "lower"])
        covered = table.observed.between(table.lower, table.upper)
        bands = covered.groupby(pd.cut(table.score, SCORE_BANDS), observed=False)
        rows.append([name, *(f"{part.mean():.0%} of {len(part):,}" for _, part in bands)])
    print_table(["Coverage, by score", *(f"Over {low}" for low in SCORE_BANDS[:-1])], rows)


def on_prism(folder: Path) -> pd.DataFrame:
    """Rank PRISM's own lines from their microarrays. No rule was chosen on this screen."""
    folder.mkdir(exist_ok=True)
    return rank(folder, microarrays(), response=DATA / "prism_secondary_auc.tsv.gz")[0]


def microarrays() -> pd.DataFrame:
    matrix = read_expression(TRAINING["expression"], Options())
    return pd.DataFrame(matrix.values, next(iter(matrix.rows.values())), matrix.columns["title"])


def small_screens(folder: Path) -> None:
    """Train on a few of GDSC2's lines and drugs, real or shuffled, and rank some of the others."""
    expression, screen = microarrays(), pd.read_csv(TRAINING["response"], index_col=0)
    screen, rows = screen[screen.index.isin(expression.columns)], []
    screen = screen.loc[:, screen.notna().mean() > 0.9]
    for size, is_shuffled in product((20, 45), (False, True)):
        tables = []
        for seed in range(SMALL_DRAWS):
            drawn = screen.sample(size + SMALL_SAMPLES, random_state=seed)
            drawn = drawn.sample(SMALL_DRUGS, axis=1, random_state=seed)
            training, others = drawn[:size], drawn[size:]
            if is_shuffled:
                training = training.sample(frac=1, random_state=seed).set_axis(training.index)
            work = Path(tempfile.mkdtemp(dir=folder))
            training.to_csv(work / "auc.csv")
            table, _ = rank(work, expression[others.index], response="auc.csv", min_lines=15)
            observed = others.stack().rename_axis(["cell_line", "drug"]).rename("observed")
            table = table.drop(columns="observed").join(observed, on=["cell_line", "drug"])
            tables.append(table.assign(draw=seed))
        table = pd.concat(tables)
        served = table.groupby(["draw", "cell_line"]).recommended.any().mean()
        recommended = table[table.recommended]
        effect = (recommended["median"] - recommended.observed).mean()
        covered = (
            table.dropna(subset=["observed", "lower"]).eval("lower <= observed <= upper").mean()
        )
        kind = "Shuffled" if is_shuffled else "Real"
        rows.append(
            [size, kind, f"{served:.0%}", len(recommended), f"{effect:.3f}", f"{covered:.0%}"]
        )
    header = ["Samples with a recommendation", "Recommendations", "Their effect", "Coverage"]
    print_table(["Lines", "Responses", *header], rows)


def rankings(folder: Path) -> None:
    folder.mkdir(exist_ok=True)
    rnaseq = pd.read_csv(RNASEQ, sep="\t", index_col=0)
    by_quantiles, _ = rank(folder, rnaseq, harmonize="sample")
    microarray = same_lines_and_genes(folder)
    native, _ = rank(folder, microarray)
    cohort = FoldedCohort(Layout(folder / "results"))
    responses = pd.DataFrame(cohort.responses_by_label, cohort.lines)
    scores = (responses.mean() - responses) / responses.std(ddof=0)  # low is sensitive
    tables = {
        "The training platform": native,
        "RNA-seq, with a bridge": bridged(folder, rnaseq),
        "RNA-seq, by quantiles": by_quantiles,
        "The tissue alone": by_tissue(scores, cohort, native),
    }
    found = {name: quality(table, scores) for name, table in tables.items()}
    rows = []
    for name, result in found.items():
        gap = result.r - found["The training platform"].r
        means = result.mean().round(3).tolist()
        rows.append([name, len(result), f"{gap.mean():.3f} ± {gap.sem():.3f}", *means])
    print(
        f"{len(microarray)} genes; {native.drop_duplicates('drug').reliable.sum()} reliable drugs"
    )
    headings = ["r", "Spearman", "Of the ranks", "Top ten", "Their percentile"]
    headings += ["Covered", "Top ten covered"]
    print_table(["From", "Lines", "Less than native r", *headings], rows)

    measured = tables["RNA-seq, with a bridge"].dropna(subset="observed")
    bins = pd.cut(measured.percentile, [0, 20, 40, 60, 80, 100])
    means = measured.groupby(bins, observed=True)[["percentile", "observed_percentile"]].mean()
    print_table(["Predicted percentile", "Measured"], means.round(1).to_numpy())

    of_rank = {name: tables[name] for name in list(tables)[:2]} | {
        "PRISM": on_prism(folder / "prism")
    }
    print_recommendations(of_rank)
    print_coverage(of_rank)


def swaps(folder: Path) -> None:
    """Through `check`, with the CCLE's RNA-seq as the lab's, and a tenth of the labels swapped."""
    rnaseq, rng = pd.read_csv(RNASEQ, sep="\t", index_col=0), np.random.default_rng(0)
    tissues = pd.read_csv(DATA / "Model.csv.gz", index_col=0).OncotreeLineage[rnaseq.columns]
    config = {key: TRAINING[key] for key in ("protocol", "aliases")}
    config |= {"reference": DATA / "gdsc2_auc.csv", "reference_expression": TRAINING["expression"]}
    config |= {"expression": "lab.csv", "response": "lab_auc.csv"}
    command = [Path(sys.executable).with_name("drugscreen"), "check", "--config"]
    labs = {"All": [rnaseq.columns]}
    for size in (45, 20):
        labs[f"{size} lines"] = [rng.choice(rnaseq.columns, size, False) for _ in range(5)]
    usual = tissues.value_counts().index[:5]
    labs["20 of one tissue"] = [rng.choice(tissues.index[tissues == t], 20, False) for t in usual]
    rows = []
    for name, draws in labs.items():
        tables = []
        for lines in map(rng.permutation, draws):
            labels, swapped = lines.copy(), 2 * max(len(lines) // 20, 1)
            labels[:swapped] = lines[:swapped][::-1]
            rnaseq[lines].set_axis(labels, axis=1).to_csv(folder / "lab.csv")
            screen = {"cell_line": labels, "drug": "X", "AUC": rng.random(len(lines))}
            pd.DataFrame(screen).to_csv(folder / "lab_auc.csv", index=False)
            timed_command([*command, *(f"{k}={v}" for k, v in config.items())], folder)
            table = read_table(Layout(folder / "results").identity)
            tables.append(table.assign(swapped=table.cell_line.isin(labels[:swapped])))
        table = pd.concat(tables).query("namesake != ''")
        counts = table.groupby("swapped").suspect.agg(["sum", "size"]).iloc[::-1]
        rows.append([name, *(f"{found} of {size}" for found, size in counts.to_numpy())])
    print_table(["The lab", "Swaps found", "Right labels suspected"], rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        rankings(Path(sys.argv[1]).absolute() if sys.argv[1:] else Path(scratch))
    with tempfile.TemporaryDirectory() as scratch:
        small_screens(Path(scratch))
        swaps(Path(scratch))
