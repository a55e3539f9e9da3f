"""GEO series matrix files. GEOparse returns no samples for these, and no error."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from drugscreen.core.errors import InputError
from drugscreen.core.matrix import Labels, Matrix
from drugscreen.core.names import text
from drugscreen.readers.tables.bulk import read_bulk
from drugscreen.readers.tables.files import File
from drugscreen.readers.tables.matrix_body import plain_body, read_body
from drugscreen.readers.tables.table import Row, Table, text_table, used_width

BEGIN, END = "!series_matrix_table_begin", "!series_matrix_table_end"


def read_series_matrix(file: File, delimiter: str, decimal: str | None) -> Matrix:
    """Read a GEO series matrix.

    The samples are labelled by title, accession, and any `cell line:` or `tissue:` that is given.
    """
    table = text_table(file, delimiter)
    rows = table.rows()
    samples = _sample_lines(table, rows)
    matrix = _read_values(table, _until_the_end(table, rows), decimal)
    labels = _sample_labels(matrix, samples)
    return replace(matrix, columns=labels, oriented=True, layout="a GEO series matrix")


def _sample_lines(table: Table, rows: Iterator[Row]) -> list[tuple[str, list[str]]]:
    """Read up to the table's first line. Return the tag and cells of each line about samples."""
    samples: list[tuple[str, list[str]]] = []
    for _, cells in rows:
        if (tag := text(cells[0]).lower()) == BEGIN:
            return samples
        if tag.startswith("!sample_"):
            samples.append((tag, [text(cell) for cell in cells[1:]]))
    raise InputError(
        f"{table.place()} has no {BEGIN} line: it is cut short, or is not a series matrix. Fetch "
        "the series matrix again."
    )


def _until_the_end(table: Table, rows: Iterator[Row]) -> Iterator[Row]:
    previous = next(rows, None)
    while previous and text(previous[1][0]).lower() != END:
        if (following := next(rows, None)) is None:  # look ahead: a cut row is only a symptom
            break
        yield previous
        previous = following
    if not previous or text(previous[1][0]).lower() != END:
        raise InputError(f"{table.place()} is cut short: it has no {END} line. Fetch it again.")
    if extra := next(rows, None):
        raise InputError(f"{table.place(extra[0])} follows {END}. Give one series in a file.")


def _read_values(table: Table, rows: Iterator[Row], decimal: str | None) -> Matrix:
    if header := next(rows, None):
        width = used_width(header[1])
        bulk = read_bulk(table, header[0], width, range(1, width), np.float32, decimal, END)
        plain = plain_body(bulk, [0])
        if plain and END in map(str.lower, plain.labels[0]):
            plain = None
        matrix = read_body(table, header, rows, 1, decimal, np.float32, body=plain)
        if matrix.values.size:
            return matrix
    raise InputError(
        f"{table.place()}: the table is empty, as it is for GEO's sequencing series. Use the "
        "expression table among the series' supplementary files."
    )


def _sample_labels(matrix: Matrix, samples: list[tuple[str, list[str]]]) -> Labels:
    accessions = matrix.columns["header"]
    labels: Labels = {"title": [], "accession": accessions}
    for tag, cells in samples:
        filled = [cell for cell in cells if cell]
        if tag == "!sample_title":
            if len(filled) != len(accessions):
                raise InputError(
                    f"{matrix.source}: !Sample_title names {len(filled)} samples, but the table "
                    f"has {len(accessions)}. Fetch the file again."
                )
            labels["title"] = filled
        elif tag == "!sample_geo_accession" and filled != accessions:
            raise InputError(
                f"{matrix.source}: !Sample_geo_accession differs from the table's header, so the "
                "titles cannot be trusted. Fetch the file again."
            )
        elif tag.startswith("!sample_characteristics"):
            for i, cell in enumerate(cells[: len(accessions)]):
                key, _, value = cell.partition(":")
                if key.lower() in ("cell line", "tissue"):
                    labels.setdefault(key.lower(), [""] * len(accessions))[i] = text(value)
    return {heading: names for heading, names in labels.items() if names}
