"""New samples, with their genes found and brought onto the training scale."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from drugscreen.cohort import tissues
from drugscreen.cohort.alterations import read_alterations
from drugscreen.cohort.features import KINDS, kinds_of
from drugscreen.cohort.gene_matching import GeneIds, GeneMatch, match_genes
from drugscreen.cohort.genes import average_repeats, gene_names, tidy_genes
from drugscreen.cohort.identity import Directory
from drugscreen.cohort.lines import Side
from drugscreen.cohort.screen import Lookups
from drugscreen.cohort.who import Who
from drugscreen.errors import InputError, some
from drugscreen.learn.landscape import Landscape
from drugscreen.readers.expression import read_expression
from drugscreen.readers.matrix import Matrix
from drugscreen.readers.options import Options
from drugscreen.transfer.distance import Standing, standing
from drugscreen.transfer.harmonize import Harmonized, form_of, harmonize, per_million


@dataclass(frozen=True)
class Request:
    """How to read new samples. `paths` are further files, by their config key."""

    options: Options = field(default_factory=Options)
    harmonize: str = "auto"
    already_log: bool = False
    paths: Mapping[str, Path] = field(default_factory=dict)


@dataclass(frozen=True)
class Samples:
    side: Side
    names: list[str]
    who: Who
    tissues: list[str]
    features: pd.Index  # the landscape's genes, and then any alterations
    values: np.ndarray  # samples × features
    matches: pd.DataFrame  # gene, new_gene and match, for each feature
    harmonized: Harmonized
    standing: Standing
    notes: list[str]


def read_samples(
    path: Path, training: Landscape, used: Sequence[str], log: bool, request: Request
) -> Samples:
    """`used` are the features that the models read, and `log` is training's `log_expression`."""
    ids = GeneIds.read(*map(request.paths.get, ("gene_info", "platform")))
    lookups, genes = (
        Lookups.read(dict(request.paths), request.options.encoding),
        training.genes.tolist(),
    )
    matrix, heading = _orient(read_expression(path, request.options), genes, ids)
    # DepMap's first column numbers its sequencing runs, and its second names the lines.
    naming = min(matrix.columns, key=lambda heading: heading == "SequencingID")
    side = Side(matrix, naming, lookups.aliases, Directory(lookups.aliases.models))
    line_of = dict(zip(side.names(), side.lines, strict=True))
    names, lines = list(line_of), list(line_of.values())

    tidy = tidy_genes(matrix, False, heading)
    found = match_genes(genes, tidy.names, ids, tidy.about)
    judged = np.isin(training.genes, used)
    if judged.any() and not found.keys() & set(used):
        raise _no_genes(matrix, training.genes[judged].tolist())
    # The hint on raw counts names a config key; harmonising speaks instead.
    notes = [*matrix.notes, *(note for note in tidy.notes if "log_expression" not in note)]
    notes += average_repeats(side.names(), np.ones((len(side.lines), 1)), "samples")[2]

    def values_in(form: str) -> np.ndarray:
        given = replace(matrix, values=per_million(matrix.values)) if form == "log CPM" else matrix
        own = tidy if form == "plain" else tidy_genes(given, True, heading)
        return _gather(average_repeats(side.names(), own.values.T, "samples")[1], genes, found)

    negative = request.harmonize != "none" and np.fmin.reduce(matrix.values, axis=None) < 0
    usual = "log" if log and not (request.already_log or negative) else "plain"
    kind = "plain" if request.already_log else form_of(matrix.values)
    harmonized = harmonize(values_in, usual, kind, training, request.harmonize, judged)

    who = Who.of((side, lines))
    extra = [name for name, kind in zip(used, kinds_of(used), strict=True) if kind]
    altered, values = read_alterations(request.paths, [side], who, request.options, notes)
    more = _match_alterations(extra, altered, ids)
    matches = [_row(gene, found.get(gene), tidy.names) for gene in genes]
    matches += [_row(name, more.get(name), altered) for name in extra]
    table = pd.DataFrame(matches, columns=["gene", "new_gene", "match"])
    if set(table.match) - {"exact", "missing"}:
        counts = "; ".join(f"{how}, {n:,}" for how, n in table.match.value_counts().items())
        notes.append(f"The training genes, by their match: {counts}.")

    tables = (tissues.from_table(table, side, lines) for table in (lookups.tissues, side.models))
    settled = tissues.settle(lines, [*tables, *tissues.from_file(side, lines)], notes)
    place = standing(harmonized.values, training)
    notes += harmonized.notes + place.warnings(names)
    both = np.hstack([harmonized.values, _gather(values, extra, more)])
    return Samples(
        side, names, who, settled, pd.Index(genes + extra), both, table, harmonized, place, notes
    )


def _match_alterations(wanted: list[str], given: list[str], ids: GeneIds) -> dict[str, GeneMatch]:
    found: dict[str, GeneMatch] = {}
    for mark in KINDS.values():
        ours = [name.removesuffix(mark) for name in wanted if name.endswith(mark)]
        theirs = [name.removesuffix(mark) if name.endswith(mark) else "" for name in given]
        found |= {name + mark: match for name, match in match_genes(ours, theirs, ids).items()}
    return found


def _row(gene: str, match: GeneMatch | None, given: list[str]) -> tuple[str, str, str]:
    if match is None:
        return gene, "", "missing"
    return gene, ", ".join(given[row] for row in match.rows), match.how


def _gather(values: np.ndarray, wanted: list[str], found: dict[str, GeneMatch]) -> np.ndarray:
    """A column for each wanted gene: the mean of those that match it, or NaN."""
    gathered = np.full((len(values), len(wanted)), np.nan)
    for j, gene in enumerate(wanted):
        if gene in found:
            own = values[:, found[gene].rows].astype(float)
            count = (~np.isnan(own)).sum(axis=1)
            gathered[:, j] = np.nansum(own, axis=1) / np.where(count, count, np.nan)
    return gathered


def _orient(matrix: Matrix, wanted: list[str], ids: GeneIds) -> tuple[Matrix, str]:
    """The axis, and the labels on it, that name most of these genes; exact names first."""
    found = []
    for turned in matrix.orientations():
        for heading, names in turned.rows.items():
            matches = match_genes(wanted, gene_names(names), ids).values()
            exact = sum(match.how == "exact" for match in matches)
            found.append((len(matches) + exact, turned, heading))
    count, turned, heading = max(found, key=lambda entry: entry[0])
    if not wanted and len(found) > 1 and not matrix.oriented:
        raise InputError(
            f"No model has genes to show which way {matrix.source} lies. Give --genes-in."
        )
    if wanted and not count:
        raise _no_genes(matrix, wanted)
    return replace(turned, oriented=True), heading


def _no_genes(matrix: Matrix, wanted: list[str]) -> InputError:
    return InputError(
        f"{matrix.source} has none of the models' genes, such as {some(sorted(wanted), 4)}. "
        f"Its rows are {some(next(iter(matrix.rows.values())), 4)}, and its columns "
        f"{some(next(iter(matrix.columns.values())), 4)}. If these are other ids, give NCBI's "
        "table as `gene_info` (--gene-info); if they are probes, GEO's record as `platform`."
    )
