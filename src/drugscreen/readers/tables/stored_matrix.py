"""A public table that has been parsed once, and is kept in a form that loads quickly."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from drugscreen.core.matrix import Matrix, Role
from drugscreen.core.names import loose
from drugscreen.core.notes import SettingError, notes_record, some, stored_notes
from drugscreen.core.treatments import Treatment
from drugscreen.settings import Options
from drugscreen.store.files import read_meta, read_npz, write_npz

STORED_MATRIX = ".matrix.npz"


def is_stored_matrix(path: Path) -> bool:
    """Return whether a path has the suffix of a stored matrix."""
    return path.name.endswith(STORED_MATRIX)


def write_matrices(path: Path, matrices: Sequence[Matrix]) -> None:
    """Store matrices in one file. A screen has one for each measure, the usual one first."""
    arrays = {f"values{k}": matrix.values for k, matrix in enumerate(matrices)}
    write_npz(path, arrays | {"matrices": list(map(_described, matrices))})


def _described(matrix: Matrix) -> dict[str, Any]:
    return {
        "source": matrix.source,
        "rows": matrix.rows,
        "columns": matrix.columns,
        "measure": matrix.measure,
        "layout": matrix.layout,
        "roles": matrix.roles,
        "treatments": list(map(asdict, matrix.treatments)),
        **notes_record(matrix.notes),
    }


def read_stored_matrix(path: Path, place: int = 0) -> Matrix:
    """Read one of the matrices that `write_matrices` stored."""
    record = read_npz(path)
    described = record["matrices"][place]
    return Matrix(
        source=described["source"],
        values=record[f"values{place}"],
        rows=described["rows"],
        columns=described["columns"],
        oriented=True,
        measure=described["measure"],
        notes=stored_notes(described),
        layout=described["layout"],
        treatments=list(map(Treatment.stored, described["treatments"])),
        roles=[(heading, Role(role)) for heading, role in described["roles"]],
    )


def read_stored_screen(path: Path, options: Options) -> Matrix:
    """Read the stored measure that `response_column` names, or else the usual one."""
    matrices = read_meta(path)["matrices"]
    measures = [described["measure"] for described in matrices]
    keys, wanted = list(map(loose, measures)), loose(options.response_column or measures[0])
    regrouped = options.separate_by or options.average_over or options.ignore_columns
    if wanted not in keys or options.log_response or regrouped:
        raise SettingError(
            f"{matrices[0]['source']} is kept only as {some(measures)} for each drug and line, "
            "and cannot be read in another way.",
            edit="Give the publisher's file itself.",
            response_column="Or choose one of these with `response_column`, and no other setting.",
        )
    return read_stored_matrix(path, keys.index(wanted))
