"""NCBI's gene_info, and GEO's platform records."""

from pathlib import Path

import pandas as pd

from drugscreen.core.errors import InputError
from drugscreen.core.headings import GENE_FIELDS
from drugscreen.core.names import loose, text
from drugscreen.readers.tables.files import open_file

_COLUMNS = {
    "GeneID": "entrez_id",
    "Symbol": "symbol",
    "description": "description",
    "Synonyms": "synonyms",
    "dbXrefs": "links",
}


def read_gene_info(path: Path) -> pd.DataFrame:
    """Read NCBI's gene_info: each gene's entrez_id, symbol, description, synonyms and links."""
    with open_file(path).binary() as stream:
        try:
            info = pd.read_csv(
                stream,
                sep="\t",
                usecols=_COLUMNS.__contains__,
                dtype=str,
                na_filter=False,
                quoting=3,
            )
        except ValueError:
            info = pd.DataFrame()
    if not {"GeneID", "Symbol"} <= set(info):
        raise InputError(
            f"{path} lacks the columns GeneID and Symbol. Give NCBI's Homo_sapiens.gene_info.gz."
        )
    info = info.reindex(columns=list(_COLUMNS), fill_value="").rename(columns=_COLUMNS)
    return info.drop_duplicates("entrez_id")


def read_platform(path: Path) -> pd.DataFrame:
    """Read a GEO platform record: each probe's entrez_id, symbol and description."""
    import GEOparse

    lines = open_file(path).lines()
    try:
        table = GEOparse.parse_GPL(lines, entry_name=path.name).table
    except Exception:  # GEOparse raises anything on a file that it dislikes
        table = pd.DataFrame()
    columns = {loose(str(name)): table[name].map(text) for name in table}
    if "id" not in columns:
        raise InputError(f"{path} holds no platform table. Give GEO's full GPL record, as text.")
    found = pd.DataFrame(index=columns["id"])
    for field, headings in GENE_FIELDS.items():
        heading = next((heading for heading in headings if heading in columns), None)
        found[field] = columns[heading].to_numpy() if heading else ""
    found["entrez_id"] = found.entrez_id.where(found.entrez_id.str.isdecimal(), "")
    return found[~found.index.duplicated()]
