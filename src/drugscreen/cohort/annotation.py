"""What genes are called: their ids, symbols and descriptions, and finding one by a typed name."""

import logging
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from drugscreen.cohort.stored import ALTERATIONS, CohortDescription, Drug
from drugscreen.core.names import loose_with_signs, stated
from drugscreen.core.notes import InputError, some, unknown
from drugscreen.datasets.catalog import PUBLIC_FILES
from drugscreen.datasets.locations import is_url, local_path, platform_source, symbol_source
from drugscreen.datasets.secrets import hidden
from drugscreen.settings import Settings
from drugscreen.store.files import atomic, on_disk
from drugscreen.store.layout import Layout

if TYPE_CHECKING:  # most runs have nothing to look up, and are spared importing it
    import pandas as pd

log = logging.getLogger(__name__)


def annotate(out: Layout, settings: Settings) -> None:
    """Write annotation.tsv. What the expression file says of a gene outranks any other source."""
    sources = {"platform": platform_source(settings), "gene_info": symbol_source(settings)}
    if not any(sources.values()):
        with atomic(out.annotation) as part:
            part.write_bytes(out.genes.read_bytes())
        return
    from drugscreen.store.tables import read_table, write_table

    genes = read_table(out.genes).set_index("gene").replace("", None)
    genes["synonyms"] = None
    for key, look_up in (("platform", _from_platform), ("gene_info", _from_gene_info)):
        if source := sources[key]:
            try:
                found = look_up(_fetched(out, settings, source), genes)
                genes = genes.fillna(found.replace("", None))
            except (InputError, OSError) as error:
                log.warning(
                    "Warning: no annotation from `%s` (%s): %s\n`--forcerun annotate` tries again.",
                    key,
                    hidden(source),
                    hidden(str(error)),
                )
    write_table(out.annotation, genes.reset_index())


def _fetched(out: Layout, settings: Settings, source: str) -> Path:
    path = local_path(out, source)
    if source in PUBLIC_FILES and not settings.gene_info:  # one that is set has its own rule
        from drugscreen.datasets.public import provide

        file = PUBLIC_FILES[source]
        provide(file, settings).write(out.receipt(file.name))
    elif is_url(source) and not on_disk(path).exists():
        from drugscreen.datasets.download import download

        download(out, settings, source)
    return path


def _from_platform(path: Path, genes: "pd.DataFrame") -> "pd.DataFrame":
    from drugscreen.readers.annotations import read_platform

    return read_platform(path).reindex(genes.index)


def _from_gene_info(path: Path, genes: "pd.DataFrame") -> "pd.DataFrame":
    """Look genes up in NCBI's table: by Entrez id, or by their name as an id or unique symbol."""
    from drugscreen.readers.annotations import read_gene_info

    info = read_gene_info(path)[["entrez_id", "symbol", "description", "synonyms"]]
    info = info.replace({"synonyms": {"-": ""}})  # which is NCBI's mark for none
    info = info.set_index("entrez_id", drop=False)
    by_symbol = info.drop_duplicates("symbol", keep=False).set_index("symbol").entrez_id
    names = genes.index.to_series()
    ids = genes.entrez_id.fillna(names.map(by_symbol)).fillna(names)
    return info.reindex(ids).set_axis(genes.index)


def gene_table(out: Layout) -> "pd.DataFrame":
    """Return a row for each of the cohort's features, with its annotation if that has been made."""
    from drugscreen.store.tables import read_table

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
    from drugscreen.store.tables import read_table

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


def find_drug(name: str, cohort: CohortDescription) -> Drug:
    """Return the drug that a name means: exactly, or else loosely and without any `[id]`."""
    drugs = cohort.drugs.values()
    found = [drug for drug in drugs if drug.label == name] or [
        drug
        for drug in drugs
        if loose_with_signs(name) in map(loose_with_signs, (drug.label, drug.treatment.name))
    ]
    if not found:
        cohort.refuse_set_aside(name)
        raise unknown("drug", name, (drug.label for drug in drugs))
    if len(found) > 1:
        raise InputError(f"{name!r} may be {some(drug.label for drug in found)}. Name one of them.")
    return found[0]


def gene_label(gene: str, symbol: str) -> str:
    """Return the name to show for a feature: a probe's symbol, but a mutation's full name."""
    return gene if not symbol or gene.startswith(symbol) else symbol
