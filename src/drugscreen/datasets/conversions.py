"""Converting each published file to the form that the cache keeps."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from drugscreen.core.matrix import LARGEST_USUAL_LOG, Matrix, Role
from drugscreen.core.notes import Code, Dropped, InputError, info, some
from drugscreen.datasets.catalog import Part
from drugscreen.readers.annotations import read_drug_targets, read_gene_info
from drugscreen.readers.expression import read_expression
from drugscreen.readers.response import read_screen
from drugscreen.readers.tables.files import open_file
from drugscreen.readers.tables.stored_matrix import write_matrices
from drugscreen.settings import Options
from drugscreen.store.files import atomic, on_disk
from drugscreen.store.tables import write_table

_MEASURES = ("AUC", "LN_IC50")
# Once it is standardised, a gene that is hardly ever expressed is only noise.
_EXPRESSED_TPM, _EXPRESSED_SHARE = 1, 0.02
_MODEL_HEADINGS = {
    "model_name": "model_name",
    "model_id": "sanger_model_id",
    "BROAD_ID": "depmap_id",
    "COSMIC_ID": "cosmic_id",
    "CCLE_ID": "ccle_name",
    "tissue": "tissue",
}


def _screen(published: Path, kept: Path) -> None:
    screens = (read_screen(published, Options(response_column=name)) for name in _MEASURES)
    matrices = [screen for screen in screens if isinstance(screen, Matrix)]
    # Those notes offer settings, which a stored matrix cannot follow.
    offering = (Code.LAYOUT, Code.DRUG_NAMES)
    write_matrices(
        kept,
        [
            replace(m, source=published.name, notes=[n for n in m.notes if n.code not in offering])
            for m in matrices
        ],
    )


def _expression(published: Path, kept: Path) -> None:
    """Convert the Cell Model Passports' TPM to log2(1 + TPM) of the expressed genes."""
    matrix = read_expression(published, Options())
    _require(published, ["symbol", "model_id", "model_name"], [*matrix.rows, *matrix.columns])
    is_logged = bool(np.nanmax(matrix.values) < LARGEST_USUAL_LOG)  # as its newer tables are
    logged = matrix.values if is_logged else np.log2(1 + matrix.values)
    expressed = (logged >= np.log2(1 + _EXPRESSED_TPM)).mean(axis=1) >= _EXPRESSED_SHARE
    name = on_disk(published).name
    units = f"The values of {name} are logged already, and taken as they are."
    notes = [
        info(Code.UNITS, units if is_logged else f"The TPM of {name} are taken as log2(1 + TPM)."),
        Dropped(
            f"{(~expressed).sum():,} genes of {name} reach {_EXPRESSED_TPM} TPM in under "
            f"{_EXPRESSED_SHARE:.0%} of its lines, and are not used."
        ),
    ]
    tidy = Matrix(
        source=name,
        values=logged[expressed],
        rows={"symbol": np.array(matrix.rows["symbol"])[expressed].tolist()},
        columns={heading: matrix.columns[heading] for heading in ("model_name", "model_id")},
        notes=notes if not expressed.all() else notes[:1],
        layout="the Cell Model Passports' RNA-seq",
        roles=[("symbol", Role.GENE), *((n, Role.VALUES) for n in matrix.columns["model_name"])],
    )
    write_matrices(kept, [tidy])


def _models(published: Path, kept: Path) -> None:
    """Keep the names, ids and tissue of each model. The other columns hold free text."""
    with open_file(published, "latin-1").binary() as stream:
        try:
            table = pd.read_csv(stream, dtype=str, na_filter=False, encoding_errors="replace")
        except pd.errors.ParserError:  # so it lacks the headings too
            table = pd.DataFrame()
    _require(published, list(_MODEL_HEADINGS), list(table))
    table = table[list(_MODEL_HEADINGS)].rename(columns=_MODEL_HEADINGS)
    for heading in ("depmap_id", "cosmic_id", "ccle_name"):  # some models list several
        table[heading] = table[heading].str.partition(";")[0]
    write_table(kept, table)


def _compounds(published: Path, kept: Path) -> None:
    read_drug_targets(published, None)
    _unpack(published, kept)


def _genes(published: Path, kept: Path) -> None:
    read_gene_info(published)
    _unpack(published, kept)


def _unpack(published: Path, kept: Path) -> None:
    with open_file(published).binary() as stream, atomic(kept) as part:
        part.write_bytes(stream.read())


def _require(path: Path, needed: list[str], present: list[str]) -> None:
    if lacking := [heading for heading in needed if heading not in present]:
        raise InputError(
            f"{path} lacks the headings {some(lacking)} of the published file. Delete it, and "
            "fetch it again."
        )


CONVERSIONS: dict[Part, Callable[[Path, Path], None]] = {
    Part.SCREEN: _screen,
    Part.EXPRESSION: _expression,
    Part.MODELS: _models,
    Part.COMPOUNDS: _compounds,
    Part.GENES: _genes,
}
