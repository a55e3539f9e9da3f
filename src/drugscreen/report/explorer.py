"""The data behind the report's views of a drug, a gene and a line."""

from typing import Any

import numpy as np
import pandas as pd

from drugscreen.cohort.drug_matching import match_drugs
from drugscreen.cohort.stored import Cohort
from drugscreen.evaluate.neighbours import neighbours
from drugscreen.learn.methods import METHODS
from drugscreen.readers.drug_tables import read_drug_aliases, read_drug_targets
from drugscreen.readers.sources import local_paths
from drugscreen.settings import Settings
from drugscreen.store.layout import Layout
from drugscreen.store.tables import read_table

LISTED_GENES = 50  # of each drug
_SIMILAR = 6


def targets(out: Layout, settings: Settings, drugs: list[str]) -> dict[str, tuple[str, str]]:
    """Each drug's target and pathway, where `drug_targets` has it."""
    paths = local_paths(out, settings, ("drug_targets", "drug_aliases"))
    if "drug_targets" not in paths:
        return {}
    rows, aliases = read_drug_targets(paths["drug_targets"], settings.encoding)
    if "drug_aliases" in paths:
        aliases += read_drug_aliases(paths["drug_aliases"], settings.encoding)
    # `Docetaxel [1007]` finds its own row, and `Docetaxel` all of that name.
    table = {f"{name} [{id_ or k}]": about for k, (name, id_, *about) in enumerate(rows)}
    by_id = {id_: about for _, id_, *about in rows if id_}
    found = {drug: [by_id[drug]] for drug in drugs if drug in by_id}
    found |= {
        d: [table[n] for n in names]
        for d, names in match_drugs(drugs, list(table), aliases).items()
    }

    def joined(rows: list[list[str]], k: int) -> str:
        return "; ".join(dict.fromkeys(row[k] for row in rows if row[k]))

    return {drug: (joined(own, 0), joined(own, 1)) for drug, own in found.items()}


def explorer_data(
    out: Layout,
    settings: Settings,
    method: str,
    summary: pd.DataFrame,
    genes: pd.DataFrame | None,
    known: dict[str, tuple[str, str]],
) -> dict[str, Any]:
    cohort, predictions = Cohort(out), read_table(out.predictions).query("method == @method")
    responses = np.transpose(list(cohort.responses.values()))
    names = [drug.label for drug in cohort.drugs.values()]
    similar = neighbours(responses, names, responses, names).query("drug != reference_drug")
    borrowed = read_table(out.neighbours) if settings.reference else similar[:0]
    position = {line: i for i, line in enumerate(cohort.lines.tolist())}

    def by_drug(table: pd.DataFrame | None, columns: list[str], most: int) -> dict[str, list[Any]]:
        if table is None:
            return {}
        table = table.groupby("drug").head(most)
        rows = table[columns].round(4).astype(object)
        return {
            d: part.to_numpy().tolist()
            for d, part in rows.where(rows.notna(), None).groupby(table.drug)
        }

    sure = "inclusion_probability" if method == "ensemble" else "sign_probability"
    labelled = summary.assign(method=[METHODS[name].label for name in summary.method])
    parts = {
        "scores": by_drug(
            labelled,
            ["method", "mean_r", "median_spearman", "rmse", "r2", "within_tissue_r", "coverage"],
            len(METHODS),
        ),
        "genes": by_drug(
            genes, ["gene", "symbol", "rank", "mean", "sd", sure, "folds_in_top"], LISTED_GENES
        ),
        "similar": by_drug(similar, ["reference_drug", "r", "lines"], _SIMILAR),
        "reference": by_drug(borrowed, ["reference_drug", "r", "lines"], _SIMILAR),
    }
    drugs = []
    for drug, part in predictions.groupby("drug", sort=False):
        digits = 2 - int(np.floor(np.log10(part.observed.std() or 1))) if len(part) > 1 else 4
        half = (part.upper - part.lower) / 2
        drugs.append(
            {
                "name": drug,
                "target": known.get(drug, ("", "")),
                "lines": part.cell_line.map(position).tolist(),
                "observed": part.observed.round(digits).tolist(),
                "predicted": part.predicted.round(digits).tolist(),
                "half": half.round(digits).tolist() if half.notna().all() else None,
                **{key: rows.get(drug, []) for key, rows in parts.items()},
            }
        )
    descriptions = {}
    if genes is not None:
        described = genes[genes.description != ""].groupby("drug").head(LISTED_GENES)
        descriptions = dict(zip(described.gene, described.description, strict=True))
    return {
        "method": METHODS[method].label,
        "sure": "P(included)" if method == "ensemble" else "P(sign)",
        "measure": cohort.description.measure.label,
        "sensitive": cohort.description.measure.sensitive,
        "lines": cohort.lines.tolist(),
        "tissues": cohort.tissues.tolist(),
        "descriptions": list(descriptions.items()),
        "drugs": drugs,
    }
