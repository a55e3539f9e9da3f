"""The tables that describe cell lines, drugs and genes."""

import re
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from drugscreen.core.headings import (
    CELL_LINE,
    DRUG,
    GENE_FIELDS,
    IDENTITY,
    RELATIONS,
    TISSUE,
    is_relation,
)
from drugscreen.core.matrix import ColumnRoles, Labels, Role, find_labels
from drugscreen.core.names import loose, stated, text, used_width
from drugscreen.core.notes import InputError, some
from drugscreen.readers.tables.files import File, open_file
from drugscreen.readers.tables.numbers import Numbers, is_text
from drugscreen.readers.tables.table import Table, only_table, open_tables, text_table

_LINES = set(CELL_LINE)
_RELATION_HEADINGS = {"groups": "group", "batches": "batch"}  # by config key

_OTHER_NAMES = ("alias", "synonyms", "synonym")
_TARGET = ("target", "targets", "putativetarget", "drugtarget")
_PATHWAY = ("targetpathway", "pathwayname", "pathway", "moa")

_GENE_INFO_COLUMNS = {
    "GeneID": "entrez_id",
    "Symbol": "symbol",
    "description": "description",
    "Synonyms": "synonyms",
    "dbXrefs": "links",
}


class Aliases(dict[str, str]):
    """A mapping from alias to name. From a table of models it is empty, and has `models`."""

    def __init__(self, renames: dict[str, str] | None = None, models: Labels | None = None) -> None:
        super().__init__(renames or {})
        self.models = models or {}
        self.headings = list(self.models)


def read_aliases(path: Path, encoding: str | None) -> Aliases:
    """Read a table with the columns `alias` and `cell_line`, or one of models' names and ids."""
    wanted = "`alias` and `cell_line`, or cell line names and ids as DepMap's Model.csv has them"
    columns = _read_columns(path, encoding, [{"alias", *IDENTITY}, _LINES], wanted)
    if find_labels(columns, ["alias"]) is None:
        return Aliases(models=columns)
    aliases = Aliases(_renames(path, columns, CELL_LINE))
    aliases.headings = list(columns)
    return aliases


def lookup_roles(headings: Sequence[str]) -> ColumnRoles:
    """Return the role of each column of a table of aliases or tissues."""
    keys = list(map(loose, headings))
    roles = dict.fromkeys([*CELL_LINE, "alias"], Role.CELL_LINE)
    if "alias" not in keys:
        roles[next((key for key in TISSUE if key in keys), TISSUE[0])] = Role.TISSUE
    return [(heading, roles.get(loose(heading), Role.NOTE)) for heading in headings]


def _renames(path: Path, columns: Labels, targets: Sequence[str]) -> dict[str, str]:
    """Map each `alias` to its name in the first of the `targets` columns that the table has."""
    found: dict[str, str] = {}
    pairs = zip(*(find_labels(columns, names) or [] for names in (["alias"], targets)), strict=True)
    for alias, name in filter(all, pairs):
        if found.setdefault(alias, name) != name:
            raise InputError(f"{path} gives {alias!r} as {found[alias]!r} and {name!r}. Keep one.")
    if chained := [name for name in found.values() if found.get(name, name) != name]:
        raise InputError(
            f"{path}: {chained[0]!r} is both a name and an alias. Map each alias straight to its "
            "final name."
        )
    return found


def read_tissue_table(path: Path, encoding: str | None) -> Labels:
    """Read a table that has columns of cell lines and of tissues, as DepMap's and GDSC's do."""
    return _read_columns(path, encoding, [_LINES, set(TISSUE)], "`cell_line` and `tissue`")


def read_relation_table(
    path: Path, key: str, encoding: str | None
) -> tuple[Labels, str, list[str]]:
    """Read the table of the setting `key`, which is `groups` or `batches`.

    Return its columns that name lines, and the heading and cells of the one that labels them.
    """
    own_heading = _RELATION_HEADINGS[key]
    wanted = f"`cell_line` and `{own_heading}`"
    columns = _read_columns(path, encoding, [_LINES], wanted)
    # `patient` names the lines only if no better heading does.
    names = next(name for usual in CELL_LINE for name in columns if loose(name) == usual)
    others = [heading for heading in columns if heading != names]
    known = [heading for heading in others if loose(heading) in (own_heading, key)]
    known += [heading for heading in others if RELATIONS[key].fullmatch(loose(heading))]
    if not (known or (len(others) == 1 and _is_unknown(loose(others[0])))):
        raise InputError(f"{path} needs the columns {wanted}, not {some(columns)}.")
    heading = (known or others)[0]
    lines = {name: columns[name] for name in columns if loose(name) in _LINES and name != heading}
    return lines, heading, columns[heading]


def read_fold_table(path: Path, encoding: str | None) -> tuple[Labels, list[str]]:
    """Read a table of `cell_line` and `fold`. Return the columns that name lines, and the folds."""
    columns = _read_columns(path, encoding, [_LINES, {"fold"}], "`cell_line` and `fold`")
    return _naming_lines(columns), find_labels(columns, ["fold"]) or []


def read_covariate_table(path: Path, encoding: str | None) -> tuple[Labels, Labels]:
    """Read a table of covariates. Return the columns that name lines, and the other named ones."""
    columns = _read_columns(path, encoding, [_LINES], "`cell_line` and one for each covariate")
    lines = _naming_lines(columns)
    if not (others := {name: cells for name, cells in columns.items() if name not in {*lines, ""}}):
        raise InputError(f"{path} only names the lines. Add a column for each covariate.")
    return lines, others


def _naming_lines(columns: Labels) -> Labels:
    return {name: cells for name, cells in columns.items() if loose(name) in _LINES}


def read_line_list(path: Path, encoding: str | None) -> Labels:
    """Read a file with a cell line's name in each row, or a table with a column `cell_line`."""
    file = open_file(path, encoding)
    # A name may have spaces, which would pass for the delimiter.
    tables = open_tables(file)
    if tables[0].delimiter == " ":
        tables = [text_table(file, "\t")]
    rows = [cells[: used_width(cells)] for table in tables for _, cells in table.rows()]
    if any(len(cells) > 1 for cells in rows):
        wanted = "`cell_line`, or just one name in each row"
        return _naming_lines(_read_columns(path, encoding, [_LINES], wanted))
    names = [text(cells[0]) for cells in rows]
    if names and loose(names[0]) in _LINES:
        return {names[0]: names[1:]}
    return {"cell_line": names}


def numbers_or_labels(
    cells: list[str], lines: Sequence[str], heading: str, path: Path, decimal: str | None
) -> list[float | str | None]:
    """Return the cells of these lines as numbers, if most are; and None for a missing value."""
    filled = list(filter(stated, cells))
    if 2 * sum(map(is_text, filled)) >= len(filled):
        return [stated(cell) or None for cell in cells]
    place = Table(File(path), list, place_of=lambda row: f"cell line {lines[row - 1]}")
    numbers = Numbers(place, decimal)
    values = numbers.read_column(cells, range(1, len(cells) + 1), heading)
    numbers.finish()
    return [None if pd.isna(value) else value for value in values.tolist()]


def _is_unknown(key: str) -> bool:
    """Return whether a loose heading is none of those of tissues, families and batches."""
    return not (is_relation(key) or key in (*TISSUE, *_RELATION_HEADINGS.values()))


def _read_columns(path: Path, encoding: str | None, needs: list[set[str]], wanted: str) -> Labels:
    """Read a table of text by heading. It must have a column from each set in `needs`.

    `wanted` says that in words, for the error.
    """

    def header_in(table: Table) -> tuple[int, list[str]] | None:
        for number, cells in table.top:
            names = [text(cell) for cell in cells[: used_width(cells)]]
            if len(names) > 1 and all(need.intersection(map(loose, names)) for need in needs):
                return number, names
        return None

    tables = open_tables(open_file(path, encoding))
    table = only_table([t for t in tables if header_in(t)] or tables[:1])
    if not (found := header_in(table)):
        raise InputError(f"{path} needs the columns {wanted}, not {some(table.top[0][1])}.")
    number, names = found
    rows = [table.fitted(row, len(names)) for row in table.rows_below(number)]
    return {name: [text(cells[i]) for cells in rows] for i, name in enumerate(names)}


def read_drug_aliases(path: Path, encoding: str | None) -> list[tuple[str, str]]:
    """Read pairs of alias and drug, from columns of those names or from GDSC's synonyms."""
    columns = _read_columns(path, encoding, [set(DRUG), set(_OTHER_NAMES)], "`alias` and `drug`")
    return _pairs(columns)


def _pairs(columns: dict[str, list[str]]) -> list[tuple[str, str]]:
    listed = find_labels(columns, ["alias"]) is None
    others, drugs = (find_labels(columns, names) or [] for names in (_OTHER_NAMES, DRUG))
    return [
        (alias, drug)
        for cell, drug in zip(others, drugs, strict=False)
        for alias in (re.split(r",\s+|\s*[;|]\s*", cell) if listed else [cell])
        if stated(alias) and drug
    ]


def read_drug_targets(
    path: Path, encoding: str | None
) -> tuple[list[tuple[str, str, str, str]], list[tuple[str, str]]]:
    """Read each row's drug, id, target and pathway, and any pairs of alias and drug."""
    columns = _read_columns(
        path, encoding, [set(DRUG), {*_TARGET, *_PATHWAY}], "`drug` and `target`"
    )
    drugs = find_labels(columns, DRUG) or []
    parts = (find_labels(columns, h) or [""] * len(drugs) for h in (["drugid"], _TARGET, _PATHWAY))
    return list(zip(drugs, *parts, strict=True)), _pairs(columns)


def read_gene_info(path: Path) -> pd.DataFrame:
    """Read NCBI's gene_info: each gene's entrez_id, symbol, description, synonyms and links."""
    with open_file(path).binary() as stream:
        try:
            info = pd.read_csv(
                stream,
                sep="\t",
                usecols=_GENE_INFO_COLUMNS.__contains__,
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
    info = info.reindex(columns=list(_GENE_INFO_COLUMNS), fill_value="").rename(
        columns=_GENE_INFO_COLUMNS
    )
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
