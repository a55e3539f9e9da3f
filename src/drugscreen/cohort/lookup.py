"""Finding a gene or a drug by the name that a user types."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import pandas as pd

from drugscreen.cohort.features import ALTERATIONS
from drugscreen.readers.names import loose
from drugscreen.readers.treatments import Treatment
from drugscreen.store.layout import Layout
from drugscreen.store.tables import read_table


def gene_table(out: Layout) -> pd.DataFrame:
    """A row for each of the cohort's features, with any annotation of them that has been made."""
    genes = read_table(out.genes)
    if out.annotation.exists():
        annotated = read_table(out.annotation)
        if annotated.gene.equals(genes.gene):
            return annotated
    return genes


def gene_symbols(out: Layout) -> np.ndarray:
    """Empty where none is known."""
    return gene_table(out).symbol.to_numpy(str)


def find_features(
    names: Sequence[str], features: np.ndarray, symbols: np.ndarray
) -> dict[str, list[int]]:
    """Each name's columns, by name or symbol: exactly, or else without case and punctuation.

    `BRAF` finds `BRAF [mutation]` too.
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
        for spelling in set(map(loose, spellings)):
            alike[spelling].append(column)
    return {name: exact.get(name) or alike.get(loose(name), []) for name in names}


def find_treatments(name: str, treatments: Sequence[Treatment]) -> list[Treatment]:
    """Exactly, or else without case, punctuation and what tells apart drugs of one name."""
    exact = [treatment for treatment in treatments if treatment.label == name]
    return exact or [t for t in treatments if loose(name) in (loose(t.label), loose(t.name))]
