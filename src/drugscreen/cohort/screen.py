"""A screen joined to its cell lines' expression."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import compress
from pathlib import Path
from typing import Self

import numpy as np

from drugscreen.cohort import tissues
from drugscreen.cohort.axes import choose_axes, describe_overlap, without_labels_among_drugs
from drugscreen.cohort.drugs import refuse_repeating_lines, treatments_of, without_means_of_others
from drugscreen.cohort.genes import Genes, average_repeats, tidy_genes
from drugscreen.cohort.lines import KnownLines, LineAxis, LineTable, Match, match_lines
from drugscreen.cohort.log_scale import Form, on_log_scale
from drugscreen.cohort.small_screens import FEWEST_LINES
from drugscreen.core.headings import DRUG, GENE
from drugscreen.core.matrix import ColumnRoles, Matrix, find_labels
from drugscreen.core.measure import End, Measure, Scale, is_unnamed, sensitive_end
from drugscreen.core.names import look_alikes, loose_with_signs, stem
from drugscreen.core.notes import Code, InputError, Note, info, some, warning
from drugscreen.core.treatments import Treatment
from drugscreen.readers.annotations import Aliases, lookup_roles, read_aliases, read_tissue_table
from drugscreen.readers.screens.columns import measure_columns, screen_header
from drugscreen.readers.tables.files import TooLargeError, open_file
from drugscreen.readers.tables.table import open_tables
from drugscreen.settings import Options

_MEASURE_IN_FILE_NAME = re.compile(r"auc|aac|actarea|(ln|log)?ic50|viability")
# Beside one of these, it may be the opposite, or another measure.
_TURNING_WORD = re.compile(r"1|100|one|minus|neg(ative)?|inv(erse|erted)?|nlog(10)?|p|gr|not")

_MANY_DRUGS, _DRUGS_FOR_A_GENE = 100, 10
_SWAPPED = "`expression` and `response` look swapped"


@dataclass(frozen=True)
class Lookups:
    """The user's tables of `aliases` and `tissues`. Each is empty if it was not given."""

    aliases: Aliases
    tissues: LineTable

    @classmethod
    def read(cls, paths: dict[str, Path], encoding: str | None) -> Self:
        """Read whichever of the two tables `paths` has."""
        aliases = read_aliases(paths["aliases"], encoding) if "aliases" in paths else Aliases()
        table = read_tissue_table(paths["tissues"], encoding) if "tissues" in paths else {}
        return cls(aliases, LineTable(table))

    def columns(self) -> dict[str, ColumnRoles]:
        """Return the roles of each table's columns, by its config key."""
        headings = {"aliases": self.aliases.headings, "tissues": list(self.tissues.table)}
        return {key: lookup_roles(columns) for key, columns in headings.items() if columns}


@dataclass(frozen=True)
class Screen:
    """A screen with its lines' expression. The lines are sorted by their names in the screen."""

    axes: tuple[LineAxis, LineAxis]  # of the expression, and of the screen
    matches: list[Match]
    lines: list[str]
    profiled_as: list[str]  # the same lines' names in the expression data
    tissues: list[str]
    genes: Genes
    expression: np.ndarray  # matched lines × genes
    drugs: list[str]  # the treatments' labels
    responses: np.ndarray  # drugs × matched lines
    screened: np.ndarray  # drugs × all screened lines
    notes: list[Note]
    form: Form  # that the unlogged samples took
    treatments: list[Treatment] = field(default_factory=list)
    parents: list[set[str]] = field(default_factory=list)  # of each line, if any are known

    def only(self, chosen: np.ndarray) -> "Screen":
        """Return the screen with only those of its matched lines that are `chosen`."""
        return replace(
            self,
            lines=list(compress(self.lines, chosen)),
            profiled_as=list(compress(self.profiled_as, chosen)),
            tissues=list(compress(self.tissues, chosen)),
            expression=self.expression[chosen],
            responses=self.responses[:, chosen],
        )

    def known_lines(self) -> KnownLines:
        """Return the matched lines with all their names and ids, to find them in further files."""
        return self._known_lines

    @cached_property
    def _known_lines(self) -> KnownLines:
        known = KnownLines.of((self.axes[0], self.profiled_as), (self.axes[1], self.lines))
        # A clone's parent may be in another screen, and is held out with it.
        for marks, names in zip(known.marks, self.parents, strict=False):
            marks.extend(sorted(set(map(stem, names)) - set(marks)))
        return known


def join(
    expression: Matrix,
    response: Matrix,
    lookups: Lookups,
    options: Options,
    log_expression: bool | None,
    min_lines: int | None,
) -> Screen:
    """Match the cell lines of an expression matrix and a screen, and average any repeats."""
    profiled, screened = choose_axes(
        expression, response, lookups.aliases, options.cell_line_column
    )
    screened = without_labels_among_drugs(screened, options)
    axes = profiled, screened
    matches = match_lines(profiled.ids, screened.ids)
    overlap = describe_overlap(axes, matches, min_lines or FEWEST_LINES)
    # Only what matches is surely a sample. The other columns may be positions or statistics.
    is_sample = np.isin(profiled.lines, [m.expression_name for m in matches if m.matched])
    logged, form = on_log_scale(profiled.matrix.with_columns(is_sample), log_expression)
    notes = [*logged.notes, *response.notes, *overlap]
    refuse_repeating_lines(screened, options)
    pairs = sorted((m.response_name, m.expression_name) for m in matches if m.matched)
    lines, profiled_as = map(list, zip(*pairs, strict=True))

    treatments = treatments_of(screened, options, notes)
    genes = tidy_genes(logged)
    notes += genes.notes
    samples = list(compress(profiled.lines, is_sample))
    profile_names, profiles, pooled = average_repeats(samples, genes.values.T, "profiles")
    notes += pooled
    screened_lines, by_line, pooled = average_repeats(
        screened.lines, screened.matrix.values.T, "lines"
    )
    notes += pooled
    drugs, by_drug, pooled = average_repeats([t.label for t in treatments], by_line.T, "drugs")
    notes += pooled
    if not screened.matrix.treatments:
        drugs, by_drug = without_means_of_others(drugs, by_drug, screened.matrix.measure, notes)
        treatments = [treatment for treatment in treatments if treatment.label in drugs]
    if alike := look_alikes(drugs, loose_with_signs):
        notes.append(warning(Code.DRUG_NAMES, f"these are kept as different drugs: {some(alike)}."))

    X = np.ascontiguousarray(profiles[positions(profile_names, profiled_as)])
    if gaps := int(np.isnan(X).sum()):
        text = f"{gaps:,} missing expression values take the training lines' mean."
        notes.append(info(Code.MISSING_EXPRESSION, text))
    if empty := [line for line, row in zip(lines, X, strict=True) if np.isnan(row).all()]:
        raise InputError(f"{expression.source} has no values for {some(empty)}. Delete these.")

    return Screen(
        axes=axes,
        matches=matches,
        lines=lines,
        profiled_as=profiled_as,
        tissues=_tissues([(screened, lines), (profiled, profiled_as)], lookups, notes),
        genes=genes,
        expression=X,
        drugs=drugs,
        responses=by_drug[:, positions(screened_lines, lines)],
        screened=by_drug,
        notes=notes,
        form=form,
        treatments=list({treatment.label: treatment for treatment in treatments}.values()),
    )


def _tissues(
    files: list[tuple[LineAxis, list[str]]], lookups: Lookups, notes: list[Note]
) -> list[str]:
    """Return each line's tissue. `files` has the screen and the expression, with their names."""
    screened, lines = files[0]
    sources = []
    for table in (lookups.tissues, screened.models):
        sources += [tissues.from_table(table, axis, names) for axis, names in files]
    for axis, names in files:
        sources += tissues.from_file(axis, names)
    settled = tissues.settle(lines, sources, notes)
    text = f"The tissue is known for {sum(map(bool, settled))} of {len(lines)} lines."
    notes.append(info(Code.TISSUES, text))
    return settled


def positions(names: Sequence[str], wanted: Sequence[str]) -> list[int]:
    """Return where each wanted name first stands among `names`."""
    position = {name: i for i, name in reversed(list(enumerate(names)))}
    return [position[name] for name in wanted]


def measure_of(response: Matrix, path: Path, sensitive: str | None) -> Measure:
    """Return the screen's measure, with the end of it that means sensitive, if that is known.

    The setting `sensitive` decides; then named classes, the measure's name, and the file's name.
    """
    measure = response.known_measure or Measure.named(response.measure)
    if any(note.code is Code.NAMED_CLASSES for note in response.notes):
        evidence = "as the classes are named"
        measure = replace(measure, scale=Scale.CLASSES, sensitive=End.HIGH, evidence=evidence)
    if sensitive:
        return replace(measure, sensitive=End(sensitive), evidence="as set")
    if measure.sensitive or not is_unnamed((measure.name or "").removeprefix("ln ")):
        return measure

    words = re.split(r"[\W_]+", path.name.lower())
    named = sorted(filter(_MEASURE_IN_FILE_NAME.fullmatch, words))
    ends = {sensitive_end(word) for word in named}
    if len(ends) != 1 or path.name.startswith("-") or any(map(_TURNING_WORD.fullmatch, words)):
        return measure
    return replace(measure, sensitive=ends.pop(), evidence=f"as the file's name says {named[0]!r}")


def note_on_reference_direction(ours: str | None, theirs: str | None) -> Note:
    """Return a note of which end of the reference's measure is sensitive, or of what is lacking."""
    if ours and theirs:
        return info(Code.REFERENCE, f"In the reference, {theirs} is sensitive.")
    lacking = [
        key for key, end in (("`sensitive`", ours), ("`reference_sensitive`", theirs)) if not end
    ]
    text = (
        "It is not known whether the reference's measure runs as yours does. That is guessed from "
        "the data, and so its signatures, genes and pathways need more evidence. Set "
        f"{' and '.join(lacking)} to low or high."
    )
    return info(Code.REFERENCE, text)


def refuse_a_swap(screen: Screen, options: Options) -> None:
    """Refuse files that look swapped, unless a heading or `genes_in` says which has the genes."""
    drugs, genes = len(screen.drugs), len(screen.genes.names)
    profiled, screened = (axis.matrix for axis in screen.axes)
    if options.genes_in or find_labels(profiled.rows, GENE) or find_labels(screened.rows, DRUG):
        return
    outnumber = drugs >= max(_MANY_DRUGS, _DRUGS_FOR_A_GENE * genes)
    if outnumber or (find_labels(screened.rows, GENE) and drugs > genes):
        raise InputError(
            f"{_SWAPPED}: {screened.source} gives {drugs:,} drugs, and {profiled.source} gives "
            f"{genes:,} genes. Exchange them; or, if they are right, set `genes_in`."
        )


@contextmanager
def suspecting_a_swap(expression: Path, options: Options) -> Iterator[None]:
    """If the block fails and the expression is headed as a screen, say that they look swapped."""
    try:
        yield
    except TooLargeError:
        raise
    except InputError as error:
        if not _is_a_screen(expression, options):
            raise
        raise InputError(
            f"{_SWAPPED}: {expression} has columns of drugs and responses. Exchange them. As they "
            f"stand: {error}"
        ) from None


def _is_a_screen(path: Path, options: Options) -> bool:
    with suppress(InputError):
        for table in open_tables(open_file(path, options.encoding)):
            header = screen_header(table, Options())
            if header and measure_columns(header) and not header.find(None, GENE):
                return True
    return False
