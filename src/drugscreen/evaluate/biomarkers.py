"""Which genes a drug's model rests on, how surely, and how steadily across folds."""

import numpy as np
import pandas as pd

from drugscreen.cohort.stored import missing_limits
from drugscreen.core.notes import InputError
from drugscreen.models.catalog import FitCatalog
from drugscreen.models.folds import FoldedCohort
from drugscreen.models.registry import gene_methods, methods_of_biomarkers
from drugscreen.models.stored import StoredFit
from drugscreen.models.training import Training, scaled
from drugscreen.settings import Settings
from drugscreen.store.layout import Layout
from drugscreen.store.tables import read_table, write_table
from saddlenet.evidence import Evidence
from saddlenet.moments import posterior_moments
from saddlenet.scaling import standardize_columns

_Genes = dict[str, np.ndarray]  # columns of the table
_MOST_GENES = 1000  # of one model
_ELASTIC_NETS = {"bayes_enet", "evidence_enet"}
_COLUMNS = [
    "drug", "gene", "rank", "mean", "sd", "sign_probability", "folds_selected", "folds_same_sign",
    "folds_in_top", "mu", "tau", "converged", "entrez_id", "symbol", "description", "method",
    "inclusion_probability",
]  # fmt: skip


def write_any_biomarkers(out: Layout, settings: Settings) -> None:
    """Write biomarkers.tsv, if a method of the run lists genes."""
    if gene_methods(settings):
        write_biomarkers(out, settings)


def write_biomarkers(out: Layout, settings: Settings) -> None:
    """Write biomarkers.tsv: the genes of each drug's model, and their stability over folds."""
    cohort, tables = FoldedCohort(out), []
    catalog = FitCatalog(out, settings, cohort.description)
    if not (methods := methods_of_biomarkers(settings)):
        raise InputError(
            "This run has no biomarkers, as no method keeps a model of genes. Add one to `methods`."
        )
    X = cohort.relations.independent(cohort.expression) if _ELASTIC_NETS & set(methods) else None
    for drug_id in catalog.drug_ids():
        certainty = None if X is None else _certainty(cohort, X, drug_id, settings)
        for method in methods:
            model = catalog.read(drug_id, None, method)
            table = _effects(cohort, drug_id, model, settings)
            if certainty is not None and method in _ELASTIC_NETS:
                table = _with_certainty(table, certainty).assign(mu=model["mu"], tau=model["tau"])
            fits = [_genes(catalog.read(drug_id, fold, method)) for fold in catalog.folds]
            converged = model.converged & table.get("converged", True)
            about = {"drug": model.drug, "method": method, "converged": converged}
            steady = _stability(table, fits, settings.stability_top)
            tables.append(table.assign(**steady, **about).sort_values("rank"))
    genes = read_table(out.annotation).set_index("gene")
    write_table(out.biomarkers, pd.concat(tables).join(genes, on="gene").reindex(columns=_COLUMNS))


def _genes(fit: StoredFit) -> _Genes:
    """Return a stored fit's genes, with their effects and ranks."""
    if "top_genes" not in fit:
        effect = fit["coef"] * fit["scale"]
        return {"gene": fit["genes"], "mean": effect, "rank": _rank(effect)}
    return {
        "gene": fit["top_genes"],
        "mean": fit["top_mean"],
        "sd": fit["top_sd"],
        "inclusion_probability": fit["top_inclusion"],
        "rank": _rank(fit["top_inclusion"]),
    }


def _effects(
    cohort: FoldedCohort, drug_id: str, model: StoredFit, settings: Settings
) -> pd.DataFrame:
    """Return a model's genes with their effects. Those of the elastic nets are standardised."""
    if model.method == "bayes_enet":
        return _posterior_means(cohort, cohort.split(drug_id, None, settings)[0], model)
    table = pd.DataFrame(_genes(model))
    if model.method == "evidence_enet":
        table["mean"] /= cohort.split(drug_id, None, settings)[0].y.std() or 1
    return table if "top_genes" in model else table[table["rank"] <= _MOST_GENES]


def _posterior_means(cohort: FoldedCohort, training: Training, model: StoredFit) -> pd.DataFrame:
    """Return the means of `bayes_enet`'s posterior, by expectation propagation."""
    design = training.design(pd.Index(cohort.genes).get_indexer(model["genes"]))
    moments = posterior_moments(design.problem(training.settings.lam), model["mu"], model["tau"])
    columns = {"gene": model["genes"], "rank": _rank(moments.mean), "mean": moments.mean}
    return pd.DataFrame(columns).assign(converged=moments.converged)


def _certainty(
    cohort: FoldedCohort, X: np.ndarray, drug_id: str, settings: Settings
) -> pd.DataFrame:
    """Return each gene's `sd` and `prob_positive` by the evidence, on all genes.

    A tuned τ is no noise level, and selecting genes flatters them, so neither has a part here.
    `X` is the expression with related lines averaged and the batches' shifts removed.
    """
    y = cohort.relations.independent(cohort.responses[drug_id])
    lines = np.flatnonzero(~np.isnan(y))
    limits = missing_limits(cohort.kinds, settings.max_missing_expression)
    genes = scaled(X, lines, limits, np.float32)
    removed = min(len(cohort.relations.in_batch), len(lines) - 1)
    found = Evidence(genes.Z, removed=removed).fit(standardize_columns(y[lines, None])[0][:, 0])
    columns = {"sd": found.sd, "prob_positive": found.prob_positive, "settled": found.converged}
    return pd.DataFrame(columns, cohort.genes[genes.genes])


def _with_certainty(table: pd.DataFrame, certainty: pd.DataFrame) -> pd.DataFrame:
    """Add each gene's `sd`, and the probability that its effect has the sign of its `mean`."""
    table = table.join(certainty, on="gene")
    return table.assign(
        sign_probability=table.prob_positive.where(table["mean"] > 0, 1 - table.prob_positive),
        converged=table.get("converged", True) & certainty.settled.all(),
    )


def _rank(effects: np.ndarray) -> np.ndarray:
    return np.argsort(np.argsort(-np.abs(effects), kind="stable")) + 1


def _stability(table: pd.DataFrame, fits: list[_Genes], top: int) -> dict[str, np.ndarray]:
    """Return the shares of folds in which a gene was selected, kept its sign, and ranked high."""
    genes, means, votes = pd.Index(table.gene), table["mean"].to_numpy(), []
    for fit in fits:
        rows = pd.Index(fit["gene"]).get_indexer(genes)
        selected = rows >= 0
        same_sign = selected & (fit["mean"][rows] * means > 0)
        votes.append([selected, same_sign, selected & (fit["rank"][rows] <= top)])
    shares = np.mean(votes, axis=0)
    return dict(zip(("folds_selected", "folds_same_sign", "folds_in_top"), shares, strict=True))
