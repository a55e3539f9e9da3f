"""Entrez ids, symbols and descriptions for genes. Nothing here can fail a run."""

import logging
from collections.abc import Callable
from pathlib import Path

import pandas as pd

from drugscreen.readers.download import download
from drugscreen.readers.files import open_file
from drugscreen.readers.headings import DESCRIPTION, ENTREZ, SYMBOL
from drugscreen.readers.names import loose, text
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
            except Exception as error:  # GEOparse raises anything on a file that it dislikes
                log.warning(
                    "Warning: no annotation from `%s` (%s): %s\n`--forcerun annotate` tries again.",
                    key,
                    hidden(source),
                    hidden(str(error)),
                )
    write_table(out.annotation, genes.reset_index())


def _from_platform(path: Path, genes: pd.DataFrame) -> pd.DataFrame:
    import GEOparse

    table = GEOparse.parse_GPL(open_file(path).lines(), entry_name=path.name).table
    columns = {loose(str(name)): table[name].map(text) for name in table}
    if "id" not in columns:
        raise ValueError("it holds no platform table")
    found = pd.DataFrame(index=columns["id"])
    for field, headings in (
        ("entrez_id", ENTREZ),
        ("symbol", SYMBOL),
        ("description", DESCRIPTION),
    ):
        heading = next((heading for heading in headings if heading in columns), None)
        found[field] = columns[heading].to_numpy() if heading else ""
    found["entrez_id"] = found.entrez_id.where(found.entrez_id.str.isdecimal(), "")
    return found[~found.index.duplicated()].reindex(genes.index)


def _from_gene_info(path: Path, genes: pd.DataFrame) -> pd.DataFrame:
    """NCBI's table, looked up by Entrez id; or by the gene's name as an id or a unique symbol."""
    names = {"GeneID": "entrez_id", "Symbol": "symbol", "description": "description"}
    with open_file(path).binary() as stream:
        info = pd.read_csv(
            stream, sep="\t", usecols=list(names), dtype=str, na_filter=False, quoting=3
        )
    info = (
        info.rename(columns=names).drop_duplicates("entrez_id").set_index("entrez_id", drop=False)
    )
    by_symbol = info.drop_duplicates("symbol", keep=False).set_index("symbol").entrez_id
    own = genes.index.to_series()
    return info.reindex(genes.entrez_id.fillna(own.map(by_symbol)).fillna(own)).set_axis(
        genes.index
    )
