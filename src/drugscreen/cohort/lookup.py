"""Finding a gene or a drug by the name that a user types."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import pandas as pd

from drugscreen.cohort.genes.features import ALTERATIONS
from drugscreen.core.names import loose_with_signs, stated
from drugscreen.core.treatments import Treatment
from drugscreen.store.layout import Layout
from drugscreen.store.tables import read_table


def gene_table(out: Layout) -> pd.DataFrame:
    """Return a row for each of the cohort's features, with its annotation if that has been made."""
    genes = read_table(out.genes)
    if out.annotation.exists():
        annotated = read_table(out.annotation)
        if annotated.gene.equals(genes.gene):
            return annotated
    return genes


def gene_symbols(out: Layout) -> np.ndarray:
    """Return the symbol of each of the cohort's features, or "" if none is known."""
    return gene_table(out).symbol.to_numpy(str)


def second_gene_names(out: Layout) -> dict[str, str]:
    """Return the id or symbol that the expression file gave beside a gene's name."""
    genes, found = read_table(out.genes), dict[str, str]()
    for column in filter(genes.__contains__, ["entrez_id", "symbol", "ensembl_id"]):
        pairs = zip(genes.gene, genes[column], strict=True)
        found |= {gene: other for gene, other in pairs if stated(other) not in ("", gene)}
    return found


def find_features(
    names: Sequence[str], features: np.ndarray, symbols: np.ndarray
) -> dict[str, list[int]]:
    """Return the columns that each name means, as a feature's name or as a symbol.

    A match is exact, or else without case and punctuation. `BRAF` finds `BRAF [mutation]` too.
    """
    if not names:
        return {}
    exact, alike = defaultdict(list), defaultdict(list)
    for column, (feature, symbol) in enumerate(zip(features.tolist(), symbols, strict=True)):
        gene = feature
        for kind in ALTERATIONS:
            gene = gene.removesuffix(kind.suffix)
        spellings = {feature, gene, str(symbol)} - {""}
        for spelling in spellings:
            exact[spelling].append(column)
        for spelling in set(map(loose_with_signs, spellings)):
            alike[spelling].append(column)
    return {name: exact.get(name) or alike.get(loose_with_signs(name), []) for name in names}


def find_treatments(name: str, treatments: Sequence[Treatment]) -> list[Treatment]:
    """Return the treatments that a name means: exactly, or else loosely and without any `[id]`."""
    exact = [treatment for treatment in treatments if treatment.label == name]
    return exact or [
        t
        for t in treatments
        if loose_with_signs(name) in (loose_with_signs(t.label), loose_with_signs(t.name))
    ]


def gene_label(gene: str, symbol: str) -> str:
    """Return the name to show for a feature: a probe's symbol, but a mutation's full name."""
    return gene if not symbol or gene.startswith(symbol) else symbol
