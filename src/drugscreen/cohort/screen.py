"""A screen joined to its cell lines' expression."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np

from drugscreen.cohort import tissues
from drugscreen.cohort.drugs import drug_names, refuse_repeating_lines
from drugscreen.cohort.genes import Genes, average_repeats, tidy_genes
from drugscreen.cohort.identity import Directory
from drugscreen.cohort.line_report import describe_overlap
from drugscreen.cohort.lines import Match, Side, match_lines
from drugscreen.cohort.sides import choose_sides
from drugscreen.cohort.who import Who
from drugscreen.errors import InputError, some
from drugscreen.readers.lookups import Aliases, read_aliases, read_tissue_table
from drugscreen.readers.matrix import Matrix
from drugscreen.readers.names import look_alikes, loose
from drugscreen.readers.options import Options


@dataclass(frozen=True)
class Lookups:
    """The user's `aliases` and `tissues`."""

    aliases: Aliases
    tissues: Directory

    @classmethod
    def read(cls, paths: dict[str, Path], encoding: str | None) -> Self:
        aliases = read_aliases(paths["aliases"], encoding) if "aliases" in paths else Aliases()
        table = read_tissue_table(paths["tissues"], encoding) if "tissues" in paths else {}
        return cls(aliases, Directory(table))


@dataclass(frozen=True)
class Screen:
    """The matched lines are in the order of their names in the screen."""

    sides: tuple[Side, Side]  # of the expression, and of the screen
    matches: list[Match]
    lines: list[str]
    profiled_as: list[str]  # the same lines' names in the expression data
    tissues: list[str]
    genes: Genes
    expression: np.ndarray  # matched lines × genes
    drugs: list[str]
    responses: np.ndarray  # drugs × matched lines
    screened: np.ndarray  # drugs × all screened lines
    notes: list[str]

    def who(self) -> Who:
        return Who.of((self.sides[0], self.profiled_as), (self.sides[1], self.lines))


def join(
    expression: Matrix,
    response: Matrix,
    lookups: Lookups,
    options: Options,
    log_expression: bool,
    min_lines: int,
) -> Screen:
    sides = choose_sides(expression, response, lookups.aliases, options.cell_line_column)
    left, right = sides
    matches = match_lines(left.ids, right.ids)
    notes = [*expression.notes, *response.notes, *describe_overlap(sides, matches, min_lines)]
    refuse_repeating_lines(right, options)

    genes = tidy_genes(left.matrix, log_expression)
    profiled, profiles, merged_profiles = average_repeats(left.lines, genes.values.T, "profiles")
    screened, screen, merged_lines = average_repeats(right.lines, right.matrix.values.T, "lines")
    drugs, screen, merged_drugs = average_repeats(
        drug_names(right, options, notes), screen.T, "drugs"
    )
    notes += genes.notes + merged_profiles + merged_lines + merged_drugs
    if alike := look_alikes(drugs, loose):
        notes.append(f"Warning: these are kept as different drugs: {some(alike)}.")

    pairs = sorted((m.response_name, m.expression_name) for m in matches if m.matched)
    lines, profiled_as = map(list, zip(*pairs, strict=True))
    X = np.ascontiguousarray(profiles[positions(profiled, profiled_as)])
    if gaps := int(np.isnan(X).sum()):
        notes.append(f"{gaps:,} missing expression values take the training lines' mean.")
    if empty := [line for line, row in zip(lines, X, strict=True) if np.isnan(row).all()]:
        raise InputError(f"{expression.source} has no values for {some(empty)}. Delete these.")

    both = (right, lines), (left, profiled_as)
    sources = [
        tissues.from_table(table, *side)
        for table in (lookups.tissues, right.models)
        for side in both
    ]
    sources += [clues for side in both for clues in tissues.from_file(*side)]
    settled = tissues.settle(lines, sources, notes)
    notes.append(f"The tissue is known for {sum(map(bool, settled))} of {len(lines)} lines.")
    responses = screen[:, positions(screened, lines)]
    return Screen(
        sides, matches, lines, profiled_as, settled, genes, X, drugs, responses, screen, notes
    )


def positions(names: Sequence[str], wanted: Sequence[str]) -> list[int]:
    position = {name: i for i, name in enumerate(names)}
    return [position[name] for name in wanted]
