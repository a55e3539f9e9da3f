"""Which genes a drug's model rests on, how surely, and how steadily across folds."""

from typing import Any

import numpy as np
import pandas as pd

from drugscreen.learn.inner_cv import problem_of
from drugscreen.learn.splitting import FoldedCohort
from drugscreen.learn.study import Study
from drugscreen.settings import Settings
from drugscreen.store.layout import Layout
from drugscreen.store.tables import read_table, write_table
from saddlenet.moments import posterior_moments


def write_biomarkers(out: Layout, settings: Settings) -> None:
    study, cohort = Study(out, settings), FoldedCohort(out)
    position = pd.Index(cohort.genes)
    tables = []
    for folder in study.folders():
        model = study.read(folder, None, "bayes_enet")
        training, _ = cohort.split(folder, None, settings)
        design = training.design(position.get_indexer(model["genes"]))
        moments = posterior_moments(problem_of(design, training), model["mu"], model["tau"])
        positive = moments.prob_positive
        table = pd.DataFrame(
            {
                "drug": model["drug"],
                "gene": model["genes"],
                "rank": _rank(moments.mean),
                "mean": moments.mean,
                "sd": moments.sd,
                "sign_probability": np.where(moments.mean > 0, positive, 1 - positive),
            }
        )
        fits = [study.read(folder, fold, "bayes_enet") for fold in settings.folds]
        steady = _stability(table, fits, settings.stability_top)
        converged = moments.converged and model["converged"]
        given = {"mu": model["mu"], "tau": model["tau"], "converged": converged}
        tables.append(table.assign(**steady, **given).sort_values("rank"))
    about = read_table(out.annotation).set_index("gene")
    write_table(out.biomarkers, pd.concat(tables).join(about, on="gene"))


def _rank(effects: np.ndarray) -> np.ndarray:
    return np.argsort(np.argsort(-np.abs(effects), kind="stable")) + 1


def _stability(table: pd.DataFrame, fits: list[dict[str, Any]], top: int) -> dict[str, np.ndarray]:
    """The shares of folds in which a gene was selected, had the same sign, and was near the top."""
    votes = []
    for fit in fits:
        effect = fit["coef"] * fit["scale"]
        fold = pd.DataFrame({"effect": effect, "place": _rank(effect)}, fit["genes"])
        fold = fold.reindex(table.gene)
        same_sign = fold.effect.to_numpy() * table["mean"].to_numpy() > 0
        votes.append([fold.effect.notna(), same_sign, fold.place <= top])
    shares = np.mean(votes, axis=0)
    return dict(zip(("folds_selected", "folds_same_sign", "folds_in_top"), shares, strict=True))
