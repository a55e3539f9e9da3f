"""New samples, with their genes found and brought onto the training scale."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from drugscreen.cohort import tissues
from drugscreen.cohort.alterations import Alterations, alterations_by_file
from drugscreen.cohort.genes import (
    GeneIds,
    Matched,
    average_repeats,
    gather,
    gene_names,
    match_genes,
    match_row,
    tidy_genes,
)
from drugscreen.cohort.lines import KnownLines, LineAxis, LineTable
from drugscreen.cohort.log_scale import Form, form_of, forms_of, in_form, refuse_placeholders_in
from drugscreen.cohort.screen import Lookups, positions
from drugscreen.cohort.second_screen import reading
from drugscreen.cohort.stored import FeatureKind, kinds_of
from drugscreen.core.matrix import LEFT_ASIDE, MOST_LEFT_ASIDE, Matrix, roles_in_words
from drugscreen.core.notes import Code, Dropped, InputError, Note, info, some, warning
from drugscreen.readers.expression import read_expression
from drugscreen.readers.expression.samples import NO_GENES_KNOWN, are_transcripts
from drugscreen.samples.columns import without_annotation
from drugscreen.samples.harmonize import (
    Harmonized,
    at_training_depth,
    bridge_scale,
    harmonize,
    harmonize_by_bridge,
)
from drugscreen.samples.scales import Standing, TrainingExpression, off_scale_alterations, standing
from drugscreen.settings import Options

_GENE_ID = re.compile(r"\d+|ENS[A-Z]*G\d+(\.\d+)?")


@dataclass(frozen=True)
class Request:
    """How to read new samples. `paths` are further files, by their config key."""

    options: Options = field(default_factory=Options)
    harmonize: str = "auto"
    already_log: bool = False
    paths: Mapping[str, Path] = field(default_factory=dict)


@dataclass(frozen=True)
class NewSamples:
    """New samples with the training features, harmonised, and what was learnt of each."""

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
    path: Path,
    training: TrainingExpression,
    used: Sequence[str],
    trained_in: Form,
    request: Request,
    alterations: TrainingExpression | None = None,
) -> NewSamples:
    """Read new samples, find the training genes in them, and harmonise them.

    `used` are the features that the models read, and `trained_in` is the form that training took.
    `alterations` has the training scale of the mutations and copy numbers among them.
    """
    ids = GeneIds.read(*map(request.paths.get, ("gene_info", "platform")))
    ids = replace(ids, second_names=dict(training.second_names))
    lookups = Lookups.read(dict(request.paths), request.options.encoding)
    genes = training.genes.tolist()
    matrix, heading = _orient(read_expression(path, request.options), genes, ids)
    tidy = tidy_genes(matrix, heading)
    found = match_genes(genes, tidy.names, ids, tidy.about)
    if not (matrix.layout or matrix.turned or request.options.sample_columns):
        samples = without_annotation(matrix, gather(tidy.values.T, genes, found), training.center)
        matrix, tidy = samples, tidy if samples is matrix else tidy_genes(samples, heading)
    refuse_placeholders_in(matrix)
    # DepMap's first column numbers its sequencing runs, and its second names the lines.
    naming = next((key for key in matrix.columns if key != "SequencingID"), "SequencingID")
    axis = LineAxis(matrix, naming, lookups.aliases, LineTable(lookups.aliases.models))
    line_of = dict(zip(axis.names(), axis.lines, strict=True))
    names, lines = list(line_of), list(line_of.values())

    needed = training.genes[np.isin(training.genes, used)].tolist()
    if needed and not found.keys() & set(needed):
        raise _no_genes(matrix, needed)
    notes = [*matrix.notes, *tidy.notes]
    *_, repeats = average_repeats(axis.names(), np.ones((len(axis.lines), 1)), "samples")
    notes += repeats

    usual, kinds = _forms(axis, trained_in, request)
    first = positions(axis.names(), names)

    def values_in(form: Form) -> np.ndarray:
        logged = in_form(matrix.values, form, counted=kinds == Form.LOG_CPM)
        in_this_form = (
            tidy if form is Form.PLAIN else tidy_genes(replace(matrix, values=logged), heading)
        )
        _, values, _ = average_repeats(axis.names(), in_this_form.values.T, "samples")
        values = gather(values, genes, found)
        if form is trained_in is Form.LOG_CPM:
            counted = kinds[first] == Form.LOG_CPM
            values[counted] = at_training_depth(values[counted], training)
        return values

    # A model's own genes may all be high in a sensitive sample, so all training genes are judged.
    judged = np.full(len(genes), bool(needed))
    forms = usual[first], kinds[first]
    if needed and (panel := request.paths.get("bridge_expression")):
        bridge = bridge_scale(_read_panel(panel, genes, ids, request), training, str(panel), notes)
        harmonized = harmonize_by_bridge(
            bridge, values_in, *forms, training, request.harmonize, names
        )
    else:
        harmonized = harmonize(values_in, *forms, training, request.harmonize, judged, names)

    extra = np.array(used, object)[kinds_of(used) != FeatureKind.EXPRESSION].tolist()
    distinct = list(dict.fromkeys(lines))  # aliquots of a sample share its mutations
    files = alterations_by_file(
        request.paths, [axis], KnownLines.of((axis, distinct)), request.options, notes
    )
    columns = {"expression": matrix.roles} | {file.kind.setting: file.roles for file in files}
    notes += [
        Dropped(f"Left aside in the new {words}")
        for words in roles_in_words(columns, LEFT_ASIDE, MOST_LEFT_ASIDE)
    ]
    altered, extra_rows = _as_features(files, extra, len(distinct), ids, notes)
    altered = altered[positions(distinct, lines)]
    rows = [match_row(gene, found.get(gene), tidy.names) for gene in genes] + extra_rows
    matches = pd.DataFrame(rows, columns=["gene", "new_gene", "match"])
    if set(matches.match) - {Matched.EXACT, Matched.MISSING}:
        counts = "; ".join(f"{how}, {n:,}" for how, n in matches.match.value_counts().items())
        notes.append(info(Code.GENE_NAMES, f"The training genes, by their match: {counts}."))

    sources = [tissues.from_table(table, axis, lines) for table in (lookups.tissues, axis.models)]
    settled = tissues.settle(lines, sources + tissues.from_file(axis, lines), notes)
    distances = standing(harmonized.values, training)
    notes += harmonized.notes + distances.warnings(names)
    if alterations and extra:
        scale = alterations.only(np.array(positions(alterations.genes.tolist(), extra)))
        is_off = off_scale_alterations(altered, scale, names, notes)
        distances = replace(distances, off_scale=is_off)
    return NewSamples(
        axis=axis,
        names=names,
        known_lines=KnownLines.of((axis, lines)),
        tissues=settled,
        features=pd.Index(genes + extra),
        values=np.hstack([harmonized.values, altered]),
        matches=matches,
        harmonized=harmonized,
        standing=distances,
        notes=notes,
    )


def _read_panel(path: Path, genes: list[str], ids: GeneIds, request: Request) -> np.ndarray:
    """Read the bridge as samples × these genes, on a log scale."""
    with reading("bridge_expression"):
        as_given = read_expression(path, Options(request.options.encoding))
        matrix, heading = _orient(as_given, genes, ids)
    every_sample = np.ones(matrix.values.shape[1], bool)
    logged = in_form(matrix.values, form_of(matrix.values), counted=every_sample)
    tidy = tidy_genes(replace(matrix, values=logged), heading)
    return gather(tidy.values.T, genes, match_genes(genes, tidy.names, ids, tidy.about))


def _forms(axis: LineAxis, trained_in: Form, request: Request) -> tuple[np.ndarray, np.ndarray]:
    """Return, for each column, the form that training took and the one that it seems to need."""
    values = axis.matrix.values
    usual = np.array([Form.PLAIN] * values.shape[1], object)
    if request.already_log:
        return usual, usual
    kinds = forms_of(values)
    if trained_in is Form.LOG_CPM:  # estimated counts are not whole numbers
        kinds[kinds == Form.LOG] = Form.LOG_CPM
    if trained_in is not Form.PLAIN:
        has_negatives = (values < 0).any(axis=0)
        if request.harmonize == "none" and has_negatives.any():
            raise InputError(
                f"{axis.matrix.source} has negative values, so it does not hold counts as training "
                "did. If it is logged already, say so with --already-log; or let `harmonize` be."
            )
        usual[~has_negatives] = trained_in
    return usual, kinds


def _orient(matrix: Matrix, wanted: list[str], ids: GeneIds) -> tuple[Matrix, str]:
    """Return the matrix with genes in rows, and the heading that names most of these genes."""
    found = []
    for turned in matrix.orientations():
        for heading, names in turned.rows.items():
            matches = match_genes(wanted, gene_names(names), ids).values()
            matches = matches or match_genes(wanted, names, ids).values()  # by a joined id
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
    if are_transcripts(next(iter(matrix.rows.values()))) and not are_transcripts(wanted):
        return InputError(f"{matrix.source} has transcripts, and not genes. {NO_GENES_KNOWN}")
    return InputError(
        f"{matrix.source} has none of the models' genes, such as {some(sorted(wanted), 4)}. "
        f"Its rows are {some(next(iter(matrix.rows.values())), 4)}, and its columns "
        f"{some(next(iter(matrix.columns.values())), 4)}. If these are other ids, give NCBI's "
        "table as `gene_info` (--gene-info), where the word ncbi fetches it; if they are probes, "
        "GEO's record as `platform`."
    )


def _as_features(
    files: Sequence[Alterations], wanted: list[str], lines: int, ids: GeneIds, notes: list[Note]
) -> tuple[np.ndarray, list[tuple[str, str, str]]]:
    """Return lines × the wanted features, and each feature's row of the table of matches."""
    values = np.full((lines, len(wanted)), np.nan)
    rows = [match_row(name, None, []) for name in wanted]
    for file in files:
        columns = [j for j, name in enumerate(wanted) if name.endswith(file.kind.suffix)]
        genes = [wanted[j].removesuffix(file.kind.suffix) for j in columns]
        found, names = match_genes(genes, file.genes, ids), file.names
        values[:, columns] = gather(file.values, genes, found)
        lists_variants = not np.isnan(file.unlisted).all()
        for j, gene in zip(columns, genes, strict=True):
            if gene in found:
                rows[j] = match_row(wanted[j], found[gene], names)
            elif lists_variants:
                values[:, j], rows[j] = file.unlisted, (wanted[j], "", Matched.UNLISTED.value)

        if genes and not found:
            text = f"`{file.kind.setting}` has none of the models' genes, such as {some(genes, 3)}."
            if _are_ids(file.genes) != _are_ids(genes):  # so every sample would pass for wild type
                raise InputError(f"{text} It has {some(file.genes, 3)}, so give `gene_info`.")
            notes.append(warning(Code.ALTERATIONS, text))
        if lists_variants and (unlisted := len(genes) - len(found)):
            text = (
                f"{unlisted:,} of the models' genes have no row in `{file.kind.setting}`, and are "
                "wild type in its samples. If they were not sequenced, give a matrix."
            )
            notes.append(info(Code.ALTERATIONS, text))
    return values, rows


def _are_ids(genes: list[str]) -> bool:
    """Return whether genes are named by Entrez or Ensembl ids, and not by symbols."""
    return all(map(_GENE_ID.fullmatch, genes))


@dataclass(frozen=True)
class SampleSheet:
    """The columns of the predictions that describe a sample, with an entry for each sample."""

    cell_line: np.ndarray
    tissue: np.ndarray
    harmonized: np.ndarray
    outside_training: np.ndarray
    distance: np.ndarray
    uses_cohort: np.ndarray

    @classmethod
    def of(cls, samples: "NewSamples") -> Self:
        """Return the sheet of samples that have just been read."""
        return cls(
            cell_line=np.array(samples.names),
            tissue=np.array(samples.tissues),
            harmonized=samples.harmonized.each,
            outside_training=samples.standing.outside,
            distance=samples.standing.distance,
            uses_cohort=samples.harmonized.uses_cohort,
        )

    def only(self, rows: np.ndarray) -> Self:
        """Return just these samples."""
        return replace(self, **{key: values[rows] for key, values in vars(self).items()})
