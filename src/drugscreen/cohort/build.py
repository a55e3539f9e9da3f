"""From the two input files to the stored cohort, with an account of every decision."""

import logging
from collections.abc import Sequence

import numpy as np
import pandas as pd

from drugscreen.cohort.drugs import drug_table, uses_paper_filter
from drugscreen.cohort.genes import average_repeats, tidy_genes
from drugscreen.cohort.line_report import describe_overlap, line_table
from drugscreen.cohort.lines import Side, choose_sides, match_names, tissues_of
from drugscreen.cohort.writing import write_cohort
from drugscreen.errors import InputError, some
from drugscreen.readers.expression import read_expression
from drugscreen.readers.lookups import read_aliases, read_tissues
from drugscreen.readers.matrix import find_labels
from drugscreen.readers.names import look_alikes, stem
from drugscreen.readers.options import Options
from drugscreen.readers.response import read_response
from drugscreen.readers.sources import describe_inputs, local_path
from drugscreen.settings import Settings
from drugscreen.store.files import write_text
from drugscreen.store.layout import Layout
from drugscreen.store.tables import write_table

log = logging.getLogger(__name__)


def assemble(out: Layout, settings: Settings) -> None:
    options = Options.from_settings(settings)
    paths = {
        key: local_path(out, settings[key])
        for key in ("expression", "response", "aliases", "tissues")
        if settings[key]
    }
    inputs = describe_inputs(paths, settings)
    aliases = read_aliases(paths["aliases"], options.encoding) if "aliases" in paths else {}
    given = read_tissues(paths["tissues"], options.encoding) if "tissues" in paths else {}
    response = read_response(paths["response"], options)
    expression = read_expression(paths["expression"], options)
    sides = left, right = choose_sides(expression, response, aliases, options.cell_line_column)
    left_names, right_names = ([aliases.get(n, n) for n in side.names()] for side in sides)

    genes = tidy_genes(left.matrix, settings.log_expression)
    profiled, profiles, merged_profiles = average_repeats(left_names, genes.values.T, "profiles")
    screened, screen, merged_lines = average_repeats(right_names, right.matrix.values.T, "lines")
    drugs, screen, merged_drugs = average_repeats(_drug_names(right), screen.T, "drugs")
    notes = [*expression.notes, *response.notes, *genes.notes]
    notes += merged_profiles + merged_lines + merged_drugs
    if alike := look_alikes(drugs):
        notes.append(f"Warning: these are kept as different drugs: {some(alike)}.")

    matches = match_names(profiled, screened)
    pairs = sorted((m.response_name, m.expression_name) for m in matches if m.matched)
    notes += describe_overlap(sides, matches, settings.min_lines)
    lines = [name for name, _ in pairs]
    X = np.ascontiguousarray(profiles[_positions(profiled, [name for _, name in pairs])])
    responses = screen[:, _positions(screened, lines)]
    if settings.missing_as_zero:
        responses = np.nan_to_num(responses)
    if gaps := int(np.isnan(X).sum()):
        notes.append(f"{gaps:,} missing expression values take the training lines' mean.")
    if empty := [line for line, row in zip(lines, X, strict=True) if np.isnan(row).all()]:
        raise InputError(f"{expression.source} has no values for {some(empty)}. Delete these.")

    by_left, by_right = tissues_of(left, left_names, given), tissues_of(right, right_names, given)
    tissues = [given.get(b) or given.get(a) or by_right[b] or by_left[a] for b, a in pairs]
    notes.append(f"The tissue is known for {sum(map(bool, tissues))} of {len(lines)} lines.")
    groups = _groups(lines, tissues, settings.hold_out, notes)

    paper_filter = uses_paper_filter(response.measure, screen, settings.compound_filter)
    table = drug_table(drugs, screen, responses, groups, paper_filter, settings)
    table = table.sort_values("drug")
    notes.append(f"The paper's compound filter is {'on' if paper_filter else 'off'}.")
    notes += [f"Set aside {row.drug}: {row.reason}." for row in table[~table.kept].itertuples()]
    notes.insert(
        0,
        f"{len(lines):,} cell lines matched ({len(profiled):,} profiled, {len(screened):,} "
        f"screened); {len(genes.names):,} genes; {table.kept.sum()} of {len(drugs)} drugs kept.",
    )

    write_table(out.drugs, table)
    write_table(out.cell_lines, line_table(matches, sides, aliases, lines, tissues))
    known = pd.DataFrame(genes.about, index=pd.Index(genes.names, name="gene"), dtype=object)
    write_table(out.genes, known.reset_index())
    write_text(out.check, "\n".join(notes) + "\n")
    names = {"genes": genes.names, "lines": lines, "tissues": tissues, "groups": groups.tolist()}
    about = {
        "measure": response.measure or "response",
        "log_expression": settings.log_expression,
        "inputs": inputs,
        "notes": notes,
    }
    write_cohort(out, X, responses, names, table, about, settings.max_missing_expression)
    for note in notes:
        if note is notes[0] or note.startswith(("Warning", "Set aside")):
            log.warning(note)


def _positions(names: Sequence[str], wanted: Sequence[str]) -> list[int]:
    position = {name: i for i, name in enumerate(names)}
    return [position[name] for name in wanted]


def _drug_names(side: Side) -> list[str]:
    labels = side.matrix.rows
    names = find_labels(labels, ("compound", "drugname", "drug")) or next(iter(labels.values()))
    if "" in names:
        raise InputError(f"{side.matrix.source}: drug {names.index('') + 1} has no name. Add one.")
    return names


def _groups(lines: list[str], tissues: list[str], hold_out: str, notes: list[str]) -> np.ndarray:
    """Lines of one group always share a fold."""
    if hold_out == "tissues":
        if unknown := [line for line, tissue in zip(lines, tissues, strict=True) if not tissue]:
            raise InputError(
                f"hold_out is tissues, but the tissue of {some(unknown)} is unknown. Give a "
                "`tissues` table."
            )
        return np.array(tissues)
    if alike := look_alikes(lines):
        notes.append(f"Kept as different lines, but never parted by a split: {some(alike)}.")
    return np.array([stem(line) for line in lines])
