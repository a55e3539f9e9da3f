"""Which fits a run has, and whether a stored one is current."""

from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from drugscreen.cohort.description import CohortDescription, Drug
from drugscreen.cohort.small_screens import fold_count
from drugscreen.core.errors import InputError, looked_up, unknown
from drugscreen.core.notes import Code
from drugscreen.learn.methods import METHODS, Method, methods_of, trained_methods
from drugscreen.learn.stored_fit import StoredFit
from drugscreen.settings import Settings, keys_of
from drugscreen.store.files import DamagedError, file_state, read_meta, read_npz
from drugscreen.store.layout import Layout

_SPLIT = keys_of("split")


class FitCatalog:
    """The drugs, folds and methods of a run, and what each fit depends on.

    Drugs are known only once the cohort is stored. A job that has loaded the cohort gives its
    `description`, and the catalog then describes those data, whatever becomes of the files. Without
    one, it follows the stored cohort.
    """

    def __init__(
        self, out: Layout, settings: Settings, description: CohortDescription | None = None
    ) -> None:
        self.out, self.settings = out, settings
        methods_of(settings)  # refuses an unknown one
        self._loaded = description
        self._last_read: tuple[object, CohortDescription] | None = None

    @property
    def description(self) -> CohortDescription:
        """The cohort that was loaded, or else the one that is stored now."""
        if self._loaded:
            return self._loaded
        state = file_state(self.out.cohort)
        if not self._last_read or self._last_read[0] != state:
            self._last_read = state, CohortDescription.read(self.out.cohort)
        return self._last_read[1]

    @property
    def two_class(self) -> bool:
        """Whether the response has just two values. It is False until the cohort is stored."""
        return bool((self._loaded or self.out.cohort.exists()) and self.description.classes)

    @property
    def methods(self) -> list[str]:
        """The methods that the study runs."""
        return methods_of(self.settings, self.two_class)

    @property
    def trained(self) -> list[str]:
        """The methods that `train` and `transfer` fit."""
        return trained_methods(self.settings, self.two_class)

    @property
    def n_folds(self) -> int:
        """The number of folds that the lines are split into."""
        units = self.description.n_units
        return fold_count(self.settings, units) if units else self.settings.n_folds

    @property
    def folds(self) -> list[int]:
        """The folds that this run fits. A small screen has fewer than the setting `n_folds`."""
        if not (folds := [fold for fold in self.settings.folds if fold <= self.n_folds]):
            raise unknown("fold", self.settings.folds[0], range(1, self.n_folds + 1))
        return folds

    def folders(self) -> list[str]:
        """Return the folders of this run's drugs: all that were kept, or those named in `drugs`."""
        drugs = self.description.drugs
        if not drugs:
            why = [n.text for n in self.description.warnings if n.code is Code.SMALL_SCREEN]
            if why:
                raise InputError(f"Every drug was set aside: {why[0]}")
            raise InputError(f"Every drug was set aside. {self.out.data / 'drugs.tsv'} says why.")
        if not self.settings.drugs:
            return list(drugs)
        chosen = {folder for name in self.settings.drugs for folder in self.folders_of(name)}
        return [folder for folder in drugs if folder in chosen]

    def folders_of(self, name: str) -> list[str]:
        """Return the folders of the drugs that a user means by this name or folder."""
        drugs = self.description.drugs.values()
        if found := [d.folder for d in drugs if name == d.folder or d.treatment.is_among([name])]:
            return found
        self.description.refuse_set_aside(name)
        labels = [drug.label for drug in drugs]
        if "," in name and name.split(",")[0] in labels:
            raise InputError(f"Unknown drug {name!r}. For several, write 'drugs=[{name}]'.")
        raise unknown("drug", name, labels)

    def drug(self, folder: str) -> Drug:
        """Return the drug of a folder that a user may have typed, as part of a target."""
        if folder not in self.description.drugs:
            self.description.refuse_set_aside(folder)
            raise unknown("drug folder", folder, self.description.drugs)
        return self.description.drugs[folder]

    def split_settings(self, folder: str) -> dict[str, Any]:
        """Return all that a drug's training and held-out lines, and their data, depend on."""
        data = self.drug(folder).digest
        return {**self.settings.only(_SPLIT), "data": data, **self._how_folds_are_drawn()}

    def _how_folds_are_drawn(self) -> dict[str, Any]:
        cohort, is_screen = self.description, self.settings.protocol == "screen"
        return {
            "common_folds": cohort.digests.groups if is_screen else None,
            "stratified": True if cohort.classes else None,
        }

    def fit_settings(self, folder: str, method: str) -> dict[str, Any]:
        """Return all that a drug's fits by one method depend on.

        Each fit stores it as its basis.
        """
        declared, cohort = looked_up("method", method, METHODS), self.description
        basis = {
            **self.settings.only((*_SPLIT, *declared.settings)),
            "data": data_digest(cohort.record, self.drug(folder), declared),
            "revision": declared.revision,
            **self._how_folds_are_drawn(),
        }
        if "interval_level" in declared.settings:
            basis["censored"] = self.drug(folder).label in cohort.bounds or None
            basis["related"] = cohort.has_families or cohort.n_batches > 1 or None
        for part in declared.also_reads.get(self.settings.protocol, "").split():
            basis[part] = getattr(cohort.digests, part)
        return basis

    def read(
        self, folder: str, fold: int | None, method: str, without: Collection[str] = ()
    ) -> StoredFit:
        """Read a current fit, `without` these arrays.

        With no fold, it is the model of all lines.
        """
        path = self.out.fit(folder, fold, method)
        return StoredFit.of(read_current(path, self.fit_settings(folder, method), without))


def data_digest(cohort: Mapping[str, Any], drug: Mapping[str, Any], method: Method | None) -> str:
    """Return a digest of the data that a method reads for a drug, from cohort.json's entries."""
    if method and method.uses_tissues:
        return drug["digest"] + cohort["tissue_digest"]
    return drug["digest"]


def reasons_to_fit(path: Path, expected: Mapping[str, Any]) -> list[str]:
    """Return why the fit at `path` is out of date, or an empty list if it is current."""
    try:
        return [f"another {key}" for key in _changed(read_meta(path), expected)]
    except FileNotFoundError:
        return ["no file"]
    except DamagedError:
        return ["a damaged file"]


def read_current(
    path: Path, expected: Mapping[str, Any], without: Collection[str] = ()
) -> dict[str, Any]:
    """Read a stored fit, and refuse it unless it is of this run's data, settings and revision."""
    stored = read_npz(path, without)
    if changed := _changed(stored, expected):
        raise InputError(
            f"{path} was fitted with another {', '.join(changed)}. Run again without "
            "--allowed-rules, --touch or --omit-from, and it is refitted."
        )
    return stored


def _changed(stored: Mapping[str, Any], expected: Mapping[str, Any]) -> list[str]:
    basis, unread = stored["settings"], stored.get("unread", ())
    return [key for key, value in expected.items() if basis.get(key) != value and key not in unread]
