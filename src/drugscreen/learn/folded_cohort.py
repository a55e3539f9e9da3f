"""A cohort that can be split into a fold's training lines and its held-out lines."""

from collections.abc import Sequence
from copy import copy
from dataclasses import replace

import numpy as np

from drugscreen.cohort.drugs.censoring import bounds_in, fewest_tied
from drugscreen.cohort.small_screens import fold_count
from drugscreen.cohort.stored import Cohort
from drugscreen.core.errors import InputError, some
from drugscreen.learn.fold_assignment import assign_folds, derive_seed
from drugscreen.learn.panel import Panel
from drugscreen.learn.training import Training, values_of
from drugscreen.settings import Settings
from drugscreen.store.files import digest
from drugscreen.store.layout import Layout


class FoldedCohort(Cohort):
    """The stored cohort, with the means to split it into folds."""

    def __init__(self, out: Layout) -> None:
        super().__init__(out)
        self._common: dict[tuple[int, int], np.ndarray] = {}
        self._last_panel: tuple[object, Panel] | None = None
        self._with_genes: dict[bytes, FoldedCohort] = {}
        self._last_values: tuple[object, np.ndarray] | None = None
        self._gene_digest: str | None = None

    def with_genes(self, columns: np.ndarray | None) -> "FoldedCohort":
        """Return the cohort with only these columns, which are in order. None means all."""
        if columns is None or len(columns) == len(self.genes):
            return self
        if (key := columns.tobytes()) not in self._with_genes:
            narrowed = self._with_genes[key] = copy(self)
            narrowed._last_panel, narrowed._with_genes = None, {}
            narrowed._last_values, narrowed._gene_digest = None, None
            narrowed.keep_genes(columns)
        return self._with_genes[key]

    @property
    def gene_digest(self) -> str:
        """A digest of the genes' names."""
        self._gene_digest = self._gene_digest or digest(self.genes)
        return self._gene_digest

    def values(self, lines: np.ndarray, genes: np.ndarray) -> np.ndarray:
        """Return these rows and columns of the expression. The last are kept for the next drug."""
        key = lines.tobytes(), genes.tobytes()
        if not self._last_values or self._last_values[0] != key:
            self._last_values = key, values_of(self.expression, lines, genes)
        return self._last_values[1]

    def folds(self, folder: str, settings: Settings) -> np.ndarray:
        """Return each line's fold for the drug of this folder."""
        common = self._common_folds(fold_count(settings, self.relations.n_units), settings.seed)
        if settings.protocol == "screen":
            return common
        y = self.responses[folder]
        measured = ~np.isnan(y)
        groups, strata = self.groups[measured], y[measured] if self.classes else None
        seed = derive_seed(settings.seed, self.drugs[folder].label)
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
        folder: str,
        fold: int | None,
        settings: Settings,
        more: Sequence[int] = (),
        of_reference: Sequence[int] = (),
    ) -> tuple[Training, np.ndarray]:
        """Return a drug's training data in a fold, and its held-out lines.

        With no fold, all lines train. The lines `more`, and the reference's lines `of_reference`,
        are held out as well.
        """
        drug, y = self.drugs[folder], self.responses[folder]
        held_out, measured = self.folds(folder, settings) == fold, ~np.isnan(y)
        held_out[list(more)] = True
        panel, column = self._panel(held_out, of_reference), list(self.drugs).index(folder)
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
