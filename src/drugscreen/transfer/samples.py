"""New samples, with their genes found and brought onto the training scale."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from drugscreen import moved
from drugscreen.cohort import tissues
from drugscreen.cohort.alterations import read_alterations
from drugscreen.cohort.features import ALTERATIONS, FeatureKind, kinds_of
from drugscreen.cohort.gene_matching import GeneIds, GeneMatch, Matched, match_genes
from drugscreen.cohort.genes import average_repeats, gene_names, tidy_genes
from drugscreen.cohort.known_lines import KnownLines
from drugscreen.cohort.line_axis import LineAxis
from drugscreen.cohort.line_ids import LineTable
from drugscreen.cohort.screen import Lookups
from drugscreen.errors import InputError, some
from drugscreen.learn.training_expression import TrainingExpression
from drugscreen.readers.expression import read_expression
from drugscreen.readers.matrix import Matrix
from drugscreen.readers.notes import Code, Note, info
from drugscreen.settings import Options
from drugscreen.transfer.distance import Standing, standing
from drugscreen.transfer.harmonize import Form, Harmonized, form_of, harmonize, per_million


@dataclass(frozen=True)
class Request:
    """How to read new samples. `paths` are further files, by their config key."""

    options: Options = field(default_factory=Options)
    harmonize: str = "auto"
    already_log: bool = False
    paths: Mapping[str, Path] = field(default_factory=dict)


@moved.formerly(side="axis", who="known_lines")
@dataclass(frozen=True)
class NewSamples:
    axis: LineAxis
    names: list[str]
    known_lines: KnownLines
    tissues: list[str]
    features: pd.Index  # the training genes, and then any alterations
    values: np.ndarray  # samples × features
    matches: pd.DataFrame  # gene, new_gene and match, for each feature
    harmonized: Harmonized
    standing: Standing
    notes: list[Note]


def read_samples(
    path: Path, training: TrainingExpression, used: Sequence[str], log: bool, request: Request
) -> NewSamples:
    """`used` are the features that the models read, and `log` is training's `log_expression`."""
    ids = GeneIds.read(*map(request.paths.get, ("gene_info", "platform")))
    lookups = Lookups.read(dict(request.paths), request.options.encoding)
    genes = training.genes.tolist()
    matrix, heading = _orient(read_expression(path, request.options), genes, ids)
    # DepMap's first column numbers its sequencing runs, and its second names the lines.
    naming = next((key for key in matrix.columns if key != "SequencingID"), "SequencingID")
    axis = LineAxis(matrix, naming, lookups.aliases, LineTable(lookups.aliases.models))
    line_of = dict(zip(axis.names(), axis.lines, strict=True))
    names, lines = list(line_of), list(line_of.values())

    tidy = tidy_genes(matrix, False, heading)
    found = match_genes(genes, tidy.names, ids, tidy.about)
    judged = np.isin(training.genes, used)
    if judged.any() and not found.keys() & set(used):
        raise _no_genes(matrix, training.genes[judged].tolist())
    # The hint on raw counts names a config key; harmonising speaks instead.
    notes = [*matrix.notes, *(note for note in tidy.notes if note.code is not Code.UNLOGGED)]
    *_, repeats = average_repeats(axis.names(), np.ones((len(axis.lines), 1)), "samples")
    notes += repeats

    def values_in(form: Form) -> np.ndarray:
        own = tidy
        if form is Form.LOG:
            own = tidy_genes(matrix, True, heading)
        elif form is Form.LOG_CPM:
            own = tidy_genes(replace(matrix, values=per_million(matrix.values)), True, heading)
        _, values, _ = average_repeats(axis.names(), own.values.T, "samples")
        return _gather(values, genes, found)

    negative = request.harmonize != "none" and np.fmin.reduce(matrix.values, axis=None) < 0
    usual = Form.LOG if log and not (request.already_log or negative) else Form.PLAIN
    needed = Form.PLAIN if request.already_log else form_of(matrix.values)
    harmonized = harmonize(values_in, usual, needed, training, request.harmonize, judged)

    known = KnownLines.of((axis, lines))
    extra = np.array(used, object)[kinds_of(used) != FeatureKind.EXPRESSION].tolist()
    altered, values = read_alterations(request.paths, [axis], known, request.options, notes)
    found_extra = _match_alterations(extra, altered, ids)
    rows = [_row(gene, found.get(gene), tidy.names) for gene in genes]
    rows += [_row(name, found_extra.get(name), altered) for name in extra]
    matches = pd.DataFrame(rows, columns=["gene", "new_gene", "match"])
    if set(matches.match) - {Matched.EXACT, Matched.MISSING}:
        counts = "; ".join(f"{how}, {n:,}" for how, n in matches.match.value_counts().items())
        notes.append(info(Code.GENE_NAMES, f"The training genes, by their match: {counts}."))

    sources = [tissues.from_table(table, axis, lines) for table in (lookups.tissues, axis.models)]
    settled = tissues.settle(lines, sources + tissues.from_file(axis, lines), notes)
    distances = standing(harmonized.values, training)
    return NewSamples(
        axis=axis,
        names=names,
        known_lines=known,
        tissues=settled,
        features=pd.Index(genes + extra),
        values=np.hstack([harmonized.values, _gather(values, extra, found_extra)]),
        matches=matches,
        harmonized=harmonized,
        standing=distances,
        notes=notes + harmonized.notes + distances.warnings(names),
    )


def _match_alterations(wanted: list[str], given: list[str], ids: GeneIds) -> dict[str, GeneMatch]:
    found: dict[str, GeneMatch] = {}
    for mark in (kind.suffix for kind in ALTERATIONS):
        ours = [name.removesuffix(mark) for name in wanted if name.endswith(mark)]
        theirs = [name.removesuffix(mark) if name.endswith(mark) else "" for name in given]
        found |= {name + mark: match for name, match in match_genes(ours, theirs, ids).items()}
    return found


def _row(gene: str, match: GeneMatch | None, given: list[str]) -> tuple[str, str, str]:
    if match is None:
        return gene, "", Matched.MISSING.value
    return gene, ", ".join(given[row] for row in match.rows), match.how.value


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
            exact = sum(match.how is Matched.EXACT for match in matches)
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


moved.keep_old_names(__name__)
