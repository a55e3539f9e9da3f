"""Entrez ids, symbols and descriptions for genes. Nothing here can fail a run."""

import logging
from pathlib import Path
from typing import TYPE_CHECKING

from drugscreen.core.errors import InputError
from drugscreen.settings import Settings
from drugscreen.sources.locations import is_url, local_path, platform_source, symbol_source
from drugscreen.sources.public_sets import PUBLIC_FILES
from drugscreen.sources.secrets import hidden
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
        from drugscreen.sources.public import provide

        file = PUBLIC_FILES[source]
        provide(file, settings).write(out.receipt(file.name))
    elif is_url(source) and not on_disk(path).exists():
        from drugscreen.sources.download import download

        download(out, settings, source)
    return path


def _from_platform(path: Path, genes: "pd.DataFrame") -> "pd.DataFrame":
    from drugscreen.readers.annotations.genes import read_platform

    return read_platform(path).reindex(genes.index)


def _from_gene_info(path: Path, genes: "pd.DataFrame") -> "pd.DataFrame":
    """Look genes up in NCBI's table: by Entrez id, or by their name as an id or unique symbol."""
    from drugscreen.readers.annotations.genes import read_gene_info

    info = read_gene_info(path)[["entrez_id", "symbol", "description", "synonyms"]]
    info = info.replace({"synonyms": {"-": ""}})  # which is NCBI's mark for none
    info = info.set_index("entrez_id", drop=False)
    by_symbol = info.drop_duplicates("symbol", keep=False).set_index("symbol").entrez_id
    names = genes.index.to_series()
    ids = genes.entrez_id.fillna(names.map(by_symbol)).fillna(names)
    return info.reindex(ids).set_axis(genes.index)
