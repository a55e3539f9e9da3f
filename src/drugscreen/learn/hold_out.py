"""Which cell lines, of the screen and of any reference, a fit may not see.

One rule serves the study, `transfer` and `rank`: a fit that predicts a line or a sample sees no
line of either screen that may be the same. `cohort.known_lines.cross_match` says which may be.
"""

from dataclasses import dataclass

import numpy as np

from drugscreen.cohort.reference import Reference


@dataclass(frozen=True)
class HoldOut:
    """The lines that a fit leaves out: a fold's, and any others that are named here by row.

    A line of the reference that may be one of them is left out too, without being named.
    """

    fold: int | None = None
    lines: frozenset[int] = frozenset()
    reference_lines: frozenset[int] = frozenset()

    @property
    def is_only_a_fold(self) -> bool:
        """Whether no line is held out beyond the fold's own."""
        return not (self.lines or self.reference_lines)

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
        # A line of the reference goes with its match in the cohort. The others take turns.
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
        """Return a fold's lines, with those of its turn that only the reference has."""
        in_turn = np.flatnonzero(self.of_reference == fold)
        return HoldOut(fold or None, reference_lines=self._only_in_reference(in_turn))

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
