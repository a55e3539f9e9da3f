"""Splitting the cohort into folds, and which lines of either screen a fit may not see.

One rule serves the study and new samples: a fit that predicts a line or a sample sees no line of
either screen that may be the same. `cohort.lines.cross_match` says which may be.
"""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from drugscreen.cohort.censoring import bounds_in, fewest_tied
from drugscreen.cohort.stored import Cohort, Reference
from drugscreen.core.notes import InputError, some
from drugscreen.models.catalog import repeat_of
from drugscreen.models.training import Panel, Training, values_of
from drugscreen.settings import Settings
from drugscreen.store.layout import Layout


def derive_seed(*keys: int | str) -> int:
    """Return a seed that these keys fix.

    It is the same in every process, and small enough for R.
    """
    return int.from_bytes(hashlib.sha256(json.dumps(keys).encode()).digest()[:4]) >> 1


def assign_folds(
    groups: np.ndarray, n_folds: int, seed: int, strata: np.ndarray | None = None
) -> np.ndarray:
    """Give each line a fold, from 1 up. Groups stay whole, and folds are as even as that allows.

    Lines with equal `strata` are spread over the folds.
    """
    _, member, sizes = np.unique(groups, return_inverse=True, return_counts=True)
    shuffled = np.random.default_rng(seed).permutation(len(sizes))
    if strata is not None:
        shuffled = shuffled[np.argsort(np.bincount(member, strata)[shuffled], kind="stable")]
    fold_of, load = np.empty(len(sizes), int), [0] * n_folds
    for group in shuffled[np.argsort(-sizes[shuffled], kind="stable")]:
        fold_of[group] = lightest = load.index(min(load))
        load[lightest] += sizes[group]
    return fold_of[member] + 1


@dataclass(frozen=True)
class HoldOut:
    """The lines that a fit leaves out: a fold's, and any others that are named here by row.

    A line of the reference that may be one of them is left out too, without being named.
    """

    fold: int | None = None
    lines: frozenset[int] = frozenset()
    reference_lines: frozenset[int] = frozenset()

    def __or__(self, other: "HoldOut") -> "HoldOut":
        lines, of_reference = self.lines | other.lines, self.reference_lines | other.reference_lines
        return HoldOut(self.fold, lines, of_reference)


@dataclass(frozen=True)
class SampleMatches:
    """The screened lines that new samples are, or may be."""

    partner: np.ndarray  # for each sample, the cohort's line that matches best, or −1
    in_cohort: np.ndarray  # pairs of a sample and a line of the cohort that may be one
    in_reference: np.ndarray  # the same, with the reference's lines


class Folds:
    """The folds of the cohort's lines, extended to the reference's lines and to new samples."""

    def __init__(self, of_lines: np.ndarray, n_folds: int, reference: Reference | None) -> None:
        self.of_lines = of_lines
        # Pairs of a line of the reference and one of the cohort that may be one.
        self._alike = reference.alike if reference else np.empty((0, 2), int)
        # A line of the reference has the fold of its match in the cohort. Lines that are only in
        # the reference are assigned to folds round-robin.
        self.of_reference = 1 + np.arange(len(reference.partner) if reference else 0) % n_folds
        self.of_reference[self._alike[:, 0]] = of_lines[self._alike[:, 1]]

    def of_samples(self, matches: SampleMatches) -> np.ndarray:
        """Return the fold of each sample's best match, or 0 if neither screen has the sample."""
        folds = np.zeros(len(matches.partner), int)
        for pairs, of_matches in (
            (self._in_reference(matches), self.of_reference),
            (matches.in_cohort, self.of_lines),
        ):
            folds[pairs[:, 0]] = of_matches[pairs[:, 1]]
        return np.where(matches.partner >= 0, self.of_lines[matches.partner], folds)

    def of_both_screens(self, fold: int) -> HoldOut:
        """Return a fold's lines, including those that are only in the reference."""
        in_fold = np.flatnonzero(self.of_reference == fold)
        return HoldOut(fold or None, reference_lines=self._only_in_reference(in_fold))

    def hiding(self, matches: SampleMatches, samples: np.ndarray, fold: int) -> HoldOut:
        """Return a fold's lines, with every other line that one of these samples may be."""
        of_reference = _paired_with(samples, self._in_reference(matches))
        lines = np.union1d(
            _paired_with(samples, matches.in_cohort), _paired_with(of_reference, self._alike)
        )
        beyond_fold = frozenset(lines[self.of_lines[lines] != fold].tolist())
        return HoldOut(fold or None, beyond_fold, self._only_in_reference(of_reference))

    def _only_in_reference(self, lines: np.ndarray) -> frozenset[int]:
        return frozenset(np.setdiff1d(lines, self._alike[:, 0]).tolist())

    def _in_reference(self, matches: SampleMatches) -> np.ndarray:
        """Return the matches in the reference. One with none of the fitted genes is not used."""
        return matches.in_reference if self.of_reference.size else matches.in_reference[:0]


def _paired_with(firsts: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    return pairs[np.isin(pairs[:, 0], firsts), 1]


class FoldedCohort(Cohort):
    """The stored cohort, with the means to split it into folds."""

    def __init__(self, out: Layout) -> None:
        super().__init__(out)
        self._common: dict[tuple[int, int], np.ndarray] = {}
        self._last_panel: tuple[object, Panel] | None = None
        self._last_values: tuple[object, np.ndarray] | None = None

    def values(self, lines: np.ndarray, genes: np.ndarray) -> np.ndarray:
        """Return these rows and columns of the expression. The last are kept for the next drug."""
        key = lines.tobytes(), genes.tobytes()
        if not self._last_values or self._last_values[0] != key:
            self._last_values = key, values_of(self.expression, lines, genes)
        return self._last_values[1]

    def folds(self, drug_id: str, settings: Settings, repeat: int = 1) -> np.ndarray:
        """Return each line's fold for one drug, in one repeat. `fold_numbers` numbers them."""
        if given := self.description.given_folds:
            return np.array(given)
        seed = settings.seed if repeat == 1 else derive_seed(settings.seed, "repeat", repeat)
        earlier_folds = (repeat - 1) * self.description.n_folds(settings)
        return earlier_folds + self._drawn_folds(drug_id, settings, seed)

    def in_fold(self, drug_id: str, fold: int | None, settings: Settings) -> np.ndarray:
        """Return whether a fold holds out each line, measured or not. The fold None holds none."""
        repeat = repeat_of(fold or 1, self.description.n_folds(settings))
        return self.folds(drug_id, settings, repeat) == fold

    def _drawn_folds(self, drug_id: str, settings: Settings, seed: int) -> np.ndarray:
        common = self._common_folds(self.description.n_folds(settings), seed)
        if settings.protocol == "screen":
            return common
        y = self.responses[drug_id]
        measured = ~np.isnan(y)
        groups, strata = self.groups[measured], y[measured] if self.classes else None
        seed = derive_seed(seed, self.drugs[drug_id].label)
        assigned = assign_folds(groups, settings.n_folds, seed, strata)
        fold_of_group = dict(zip(groups, assigned, strict=True))
        # A line that lacks this drug needs a fold too, as `ensemble` reads its other drugs.
        return np.array(
            [
                fold_of_group.get(group, fold)
                for group, fold in zip(self.groups, common, strict=True)
            ]
        )

    def split(
        self,
        drug_id: str,
        fold: int | None,
        settings: Settings,
        more: Sequence[int] = (),
        of_reference: Sequence[int] = (),
    ) -> tuple[Training, np.ndarray]:
        """Return a drug's training data in a fold, and its held-out lines.

        With no fold, all lines train. The lines `more`, and the reference's lines `of_reference`,
        are held out as well.
        """
        drug, y = self.drugs[drug_id], self.responses[drug_id]
        held_out, measured = self.in_fold(drug_id, fold, settings), ~np.isnan(y)
        held_out[list(more)] = True
        panel, column = self._panel(held_out, of_reference), list(self.drugs).index(drug_id)
        if settings.protocol == "screen":
            self._require_training_lines(panel, fold)
        training = replace(
            Training.of_panel(panel, column, settings),
            mu_max=drug.mu_max if settings.protocol == "paper" else None,
            seed=derive_seed(settings.seed, drug.label, fold or 0),
        )
        return training, np.flatnonzero(measured & held_out)

    def _require_training_lines(self, panel: Panel, fold: int | None) -> None:
        """Refuse a common fold that holds out every line of some drug."""
        if (is_empty := np.isnan(panel.Y).all(axis=0)).any():
            labels = np.array([drug.label for drug in self.drugs.values()])
            screen = self.description.inputs["response"]["source"]
            raise InputError(
                f"{screen}: fold {fold} holds out every line of {some(labels[is_empty])}, so none "
                "is left to learn from. Raise `n_folds`, or raise `min_lines` to leave such drugs "
                "out."
            )

    def _common_folds(self, n_folds: int, seed: int) -> np.ndarray:
        if (n_folds, seed) not in self._common:
            strata = None
            if self.classes:  # a missing response counts as halfway between the classes
                Y = np.nan_to_num(list(self.responses.values()), nan=sum(self.classes) / 2)
                strata = Y.sum(axis=0)
            folds = assign_folds(self.groups, n_folds, derive_seed(seed), strata)
            self._common[n_folds, seed] = folds
        return self._common[n_folds, seed]

    def _panel(self, held_out: np.ndarray, of_reference: Sequence[int]) -> Panel:
        """Return the lines that are not held out. The last panel is kept, for drugs to share.

        Their responses are without the batches' shifts, unless they are classes.
        """
        key = held_out.tobytes(), tuple(of_reference)
        if not self._last_panel or self._last_panel[0] != key:
            Y = np.transpose(list(self.responses.values()))
            lines = np.flatnonzero(~held_out & ~np.isnan(Y).all(axis=1))
            reference = self.reference
            if reference:
                reference = reference.without(np.flatnonzero(held_out), of_reference)
            relations = self.relations.of(lines)
            fewest = fewest_tied(self.description.measure, self.description.notes)
            panel = Panel(
                expression=self.expression,
                lines=lines,
                Y=Y[lines] if self.classes else relations.without_batch_shifts(Y[lines]),
                groups=self.groups[lines],
                tissues=self.tissues[lines],
                kinds=self.kinds,
                reference=reference,
                has_families=relations.has_families,
                n_batches=len(relations.in_batch),
                censored=np.transpose([bounds_in(y, fewest).censors(y) for y in Y[lines].T]),
            )
            self._last_panel = key, panel
        return self._last_panel[1]
