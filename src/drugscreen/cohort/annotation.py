"""Entrez ids, symbols and descriptions for genes. Nothing here can fail a run."""

import logging
from collections.abc import Callable
from pathlib import Path

import pandas as pd

from drugscreen.errors import InputError
from drugscreen.readers.download import download
from drugscreen.readers.gene_tables import read_gene_info, read_platform
from drugscreen.readers.secrets import hidden
from drugscreen.readers.sources import is_url, local_path, platform_source
from drugscreen.settings import Settings
from drugscreen.store.layout import Layout
from drugscreen.store.tables import read_table, write_table

log = logging.getLogger(__name__)


def annotate(out: Layout, settings: Settings) -> None:
    """What the expression file itself says comes first."""
    genes = read_table(out.genes).set_index("gene").replace("", None)
    readers: dict[str, Callable[[Path, pd.DataFrame], pd.DataFrame]] = {
        "platform": _from_platform,
        "gene_info": _from_gene_info,
    }
    sources = {"platform": platform_source(settings), "gene_info": settings.gene_info}
    for key, read in readers.items():
        if source := sources[key]:
            try:
                path = local_path(out, source)
                if is_url(source) and not path.exists():
                    download(out, settings, source)
                genes = genes.fillna(read(path, genes).replace("", None))
            except (InputError, OSError) as error:
                log.warning(
                    "Warning: no annotation from `%s` (%s): %s\n`--forcerun annotate` tries again.",
                    key,
                    hidden(source),
                    hidden(str(error)),
                )
    write_table(out.annotation, genes.reset_index())


def _from_platform(path: Path, genes: pd.DataFrame) -> pd.DataFrame:
    return read_platform(path).reindex(genes.index)


def _from_gene_info(path: Path, genes: pd.DataFrame) -> pd.DataFrame:
    """NCBI's table, looked up by Entrez id; or by the gene's name as an id or a unique symbol."""
    info = read_gene_info(path)[["entrez_id", "symbol", "description"]]
    info = info.set_index("entrez_id", drop=False)
    by_symbol = info.drop_duplicates("symbol", keep=False).set_index("symbol").entrez_id
    own = genes.index.to_series()
    return info.reindex(genes.entrez_id.fillna(own.map(by_symbol)).fillna(own)).set_axis(
        genes.index
    )
