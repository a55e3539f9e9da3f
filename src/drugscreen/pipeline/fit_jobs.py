"""The fits that one job makes, and what they depend on."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

from drugscreen.core.errors import InputError
from drugscreen.learn.fit_catalog import FitCatalog, chosen_drugs, is_outdated
from drugscreen.learn.methods import METHODS, Family, drugs_share_work, methods_of, methods_of_rule


@dataclass(frozen=True)
class FitJob:
    """A job of a fitting rule, by its wildcards. Without one it has all drugs, folds or methods."""

    catalog: FitCatalog
    rule: str
    wildcards: Mapping[str, str]

    @property
    def drugs(self) -> str:
        """The folder of its drug, or that of all the run's drugs."""
        return self.wildcards.get("drug", chosen_drugs(self.catalog.settings))

    @property
    def folders(self) -> list[str]:
        """The folder of each drug that it fits."""
        is_of_all = self.drugs == chosen_drugs(self.catalog.settings)
        return self.catalog.folders() if is_of_all else [self.drugs]

    @property
    def folds(self) -> Sequence[int | None]:
        """The folds that it holds out in turn. None is a model of all lines."""
        if fold := self.wildcards.get("fold"):
            return [int(fold)]
        return self.catalog.folds if self.rule in list(Family) else [None]

    @property
    def methods(self) -> list[str]:
        """The methods that it fits. A job for new samples has the trained ones."""
        if method := self.wildcards.get("method"):
            return [method]
        return methods_of_rule(self.rule, self.catalog.settings) or self.catalog.trained

    def bases(self) -> dict[str, dict[str, Any]]:
        """Return its params: each method's settings and revision, and a digest of the data.

        They cover the rule's usual methods too, so that a run of fewer `methods` refits nothing.
        """
        usual = methods_of(self.catalog.settings | {"methods": None})
        names = {*self.methods, *(name for name in usual if METHODS[name].family == self.rule)}
        return {name: self.catalog.basis(self.drugs, name) for name in sorted(names)}

    def has_outdated_fits(self) -> bool:
        """Return whether any of its fits is stored, but is not what it would now be."""
        catalog, (fold, *_), (method, *_) = self.catalog, self.folds, self.methods
        if fold is None:
            stored = product(self.folders, self.folds, self.methods)
        elif drugs_share_work(method, catalog.settings) == (self.folders != [self.drugs]):
            stored = product([self.drugs], self.folds, self.methods)
        else:
            path = catalog.path(self.folders[0], fold, method)
            raise InputError(f"Under this protocol, those fits are in files such as {path}.")
        return any(
            is_outdated(catalog.out.fit(drugs, fold, method), catalog.basis(drugs, method))
            for drugs, fold, method in stored
        )
