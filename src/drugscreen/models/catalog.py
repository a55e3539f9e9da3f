"""Which fits a run has, where they are, and whether a stored one is current."""

import re
from collections.abc import Collection, Mapping, Sequence
from functools import lru_cache
from importlib.util import find_spec
from itertools import product
from pathlib import Path
from typing import Any, Self

from drugscreen.cohort.stored import CohortDescription
from drugscreen.core.notes import Code, InputError, Note, OutdatedError, looked_up, unknown, warning
from drugscreen.datasets.catalog import with_public_sets
from drugscreen.models.registry import (
    METHODS,
    Method,
    drugs_share_work,
    known_methods,
    methods_of,
    trained_methods,
)
from drugscreen.models.stored import StoredFit
from drugscreen.settings import Settings, keys_of
from drugscreen.settings.extra_methods import Entry, changed_settings, with_files
from drugscreen.store.files import (
    DamagedError,
    checksum,
    checksum_of_files,
    digest,
    file_state,
    read_meta,
    read_npz,
)
from drugscreen.store.layout import ALL_DRUGS, Layout

REFITS = "filter_compounds"  # forcing this rule redoes every outdated fit, and no other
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
        self._loaded = description

    @classmethod
    def of(cls, settings: Settings) -> Self:
        """Return the catalog of a user's settings, in their results folder."""
        methods_of(settings)  # refuses an unknown one
        return cls(Layout(settings.results), with_public_sets(settings))

    def method(self, name: str) -> Method:
        """Return the declaration of a built-in or an extra method."""
        return METHODS.get(name) or looked_up("method", name, known_methods(self.settings))

    @property
    def description(self) -> CohortDescription:
        """The cohort that was loaded, or else the one that is stored now."""
        return self._loaded or stored_description(self.out.cohort)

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
        return self.description.n_folds(self.settings)

    @property
    def folds(self) -> list[int]:
        """The folds that this run fits, of all its repeats."""
        return fold_numbers(self.settings, self.n_folds)

    def drug_ids(self) -> list[str]:
        """Return the ids of this run's drugs: all that were kept, or those named in `drugs`."""
        drugs = self.description.drugs
        if not drugs:
            why = [n.text for n in self.description.warnings if n.code is Code.SMALL_SCREEN]
            if why:
                raise InputError(f"Every drug was set aside: {why[0]}")
            raise InputError(f"Every drug was set aside. {self.out.data / 'drugs.tsv'} says why.")
        if not self.settings.drugs:
            return list(drugs)
        chosen = {drug_id for name in self.settings.drugs for drug_id in self.drug_ids_of(name)}
        return [drug_id for drug_id in drugs if drug_id in chosen]

    def drug_ids_of(self, name: str) -> list[str]:
        """Return the ids of the drugs that a user means by this name or id."""
        drugs = self.description.drugs.values()
        if found := [d.id for d in drugs if name == d.id or d.treatment.is_among([name])]:
            return found
        self.description.refuse_set_aside(name)
        labels = [drug.label for drug in drugs]
        if "," in name and name.split(",")[0] in labels:
            raise InputError(f"Unknown drug {name!r}. For several, write 'drugs=[{name}]'.")
        raise unknown("drug", name, labels)

    def split_fingerprint(self, drug_id: str) -> dict[str, Any]:
        """Return all that a drug's training and held-out lines, and their data, depend on."""
        data = self.description.drug(drug_id).digest
        return {**self.settings.only(_SPLIT), "data": data, **self._how_folds_are_drawn()}

    def _how_folds_are_drawn(self) -> dict[str, Any]:
        cohort, is_screen = self.description, self.settings.protocol == "screen"
        drawn_from = cohort.digests.groups if is_screen else None
        return {
            "common_folds": digest(cohort.given_folds) if cohort.given_folds else drawn_from,
            "stratified": True if cohort.classes else None,
        }

    def fit_fingerprint(self, drug_id: str, method: str) -> dict[str, Any]:
        """Return all that a drug's fits by one method depend on.

        Each fit stores it as its fingerprint.
        """
        declared, cohort = self.method(method), self.description
        fingerprint = {
            **self.settings.only((*_SPLIT, *declared.settings)),
            "data": data_digest(cohort.record, self.description.drug(drug_id), declared),
            "revision": declared.revision,
            **self._how_folds_are_drawn(),
        }
        if declared.entry:
            own = changed_settings(declared.entry)  # so a change to the run's does not refit it
            fingerprint |= {key: own[key] for key in declared.settings if key in own}
            fingerprint["definition"] = definition_of(method, declared.entry)
        if "interval_level" in declared.settings:
            fingerprint["censored"] = self.description.drug(drug_id).label in cohort.bounds or None
            fingerprint["related"] = cohort.has_families or cohort.n_batches > 1 or None
        for part in declared.also_reads.get(self.settings.protocol, "").split():
            fingerprint[part] = getattr(cohort.digests, part)
        return fingerprint

    def path(self, drug_id: str, fold: int | None, method: str) -> Path:
        """Return the file that holds a fit. With no fold, it is the model of all lines."""
        is_shared = fold and drugs_share_work(method, self.settings)
        return self.out.fit(chosen_drugs(self.settings) if is_shared else drug_id, fold, method)

    def files(self, methods: Sequence[str], folds: Sequence[int | None]) -> list[Path]:
        """Return the files that hold these fits of the run's drugs. The fold None gives models."""
        fits = product(self.drug_ids(), folds, methods)
        return list(dict.fromkeys(self.path(*fit) for fit in fits))

    def read(
        self, drug_id: str, fold: int | None, method: str, without: Collection[str] = ()
    ) -> StoredFit:
        """Read a fit `without` these arrays, and refuse it unless it is current.

        With no fold, it is the model of all lines.
        """
        path = self.path(drug_id, fold, method)
        part = "" if path == self.out.fit(drug_id, fold, method) else drug_id
        return StoredFit.of(
            read_current(path, self.fit_fingerprint(drug_id, method), without, part)
        )

    def fingerprint(self, drugs: str, method: str) -> dict[str, Any]:
        """Return all that a file of fits depends on. `drugs` is a drug's id, or `chosen_drugs`."""
        if drugs != chosen_drugs(self.settings):
            return self.fit_fingerprint(drugs, method)
        of_drugs = [self.fit_fingerprint(drug_id, method) for drug_id in self.drug_ids()]
        return of_drugs[0] | {"data": digest(of_drugs)}

    def narrowing_notice(self) -> Note | None:
        """Return a warning if `drugs`, `folds` or `methods` leave stored fits out of the tables."""
        usual = methods_of(self.settings | {"methods": None}, self.two_class)
        whole = FitCatalog(self.out, self.settings | {"drugs": None}, self.description)
        in_run: dict[str, Sequence[object]] = {
            "drugs": self.drug_ids(),
            "folds": self.folds,
            "methods": self.methods,
        }
        stored = {key: set(chosen) for key, chosen in in_run.items()}
        possible = product(whole.drug_ids(), range(1, self.n_folds + 1), usual)
        for drug_id, fold, method in set(possible) - set(product(*in_run.values())):
            if whole.path(drug_id, fold, method).exists():
                stored["drugs"].add(drug_id)
                stored["folds"].add(fold)
                stored["methods"].add(method)
        if not (narrowed := [key for key in in_run if len(in_run[key]) < len(stored[key])]):
            return None
        shares = ", ".join(f"{len(in_run[key])} of {len(stored[key])} {key}" for key in narrowed)
        text = (
            f"this run narrows the tables, figures and report in {self.out.root} to {shares}. The "
            f"other fits are kept: run again without {', '.join(f'`{key}`' for key in narrowed)} "
            "to get the whole back. To refit a piece and keep the whole, give its files to "
            "--forcerun."
        )
        return warning(Code.OTHER, text)


def fold_numbers(settings: Settings, n_folds: int) -> list[int]:
    """Return the folds to fit. Each repeat's are numbered on from those of the one before.

    A small screen has fewer than the setting `n_folds`, so some of `folds` may not exist.
    """
    every_fold = range(1, n_folds + 1)
    wanted = settings.folds or every_fold
    if not (chosen := [fold for fold in wanted if fold in every_fold]):
        raise unknown("fold", wanted[0], every_fold)
    return [earlier * n_folds + fold for earlier in range(settings.repeats) for fold in chosen]


def repeat_of(fold: int, n_folds: int) -> int:
    """Return the repeat that a fold belongs to. Both are counted from 1."""
    return (fold - 1) // n_folds + 1


def stored_description(path: Path) -> CohortDescription:
    """Return the content of cohort.json, which is read again only if the file has changed."""
    return _description_in_state(path, file_state(path))


@lru_cache(maxsize=1)
def _description_in_state(path: Path, state: tuple[int, ...]) -> CohortDescription:
    return CohortDescription.read(path)


def chosen_drugs(settings: Settings) -> str:
    """Return the folder of the fits that are stored for all of a run's drugs together.

    Each choice of `drugs` has its own, so that a narrower run leaves those of the whole study.
    """
    return f"some.drugs.{digest(sorted(settings.drugs))[:8]}" if settings.drugs else ALL_DRUGS


def data_digest(cohort: Mapping[str, Any], drug: Mapping[str, Any], method: Method | None) -> str:
    """Return a digest of the data that a method reads for a drug, from cohort.json's entries."""
    if method and method.uses_tissues:
        return drug["digest"] + cohort["tissue_digest"]
    return drug["digest"]


def definition_of(name: str, entry: Entry) -> Entry:
    """Return an entry of `extra_methods`, with the checksums of the user's code for its paths."""

    def content(path: str) -> str:
        if not (file := Path(path).expanduser()).is_file():
            raise InputError(
                f"The method {name!r} of `extra_methods` needs {file.absolute()}, which is not a "
                "file. Correct the path."
            )
        return checksum(file)

    definition = with_files(entry, content)
    if "estimator" in entry and definition == entry:  # it is imported
        definition["code"] = _checksum_unless_installed(entry["estimator"])
    return definition


def _checksum_unless_installed(import_path: str) -> str | None:
    """Return the checksum of a package that is used from its source, and so may be edited."""
    found = find_spec(re.split("[.:]", import_path)[0])
    if not (found and found.origin) or {"site-packages", "dist-packages"} & {
        *Path(found.origin).parts
    }:
        return None
    file = Path(found.origin)
    files = sorted(file.parent.rglob("*.py")) if found.submodule_search_locations else [file]
    return checksum_of_files(file.parent, files)


def is_outdated(path: Path, fingerprint: Mapping[str, Any]) -> bool:
    """Return whether a file of fits is there, but is damaged or rests on another fingerprint."""
    try:
        return path.exists() and bool(_changed(read_meta(path), fingerprint))
    except DamagedError:
        return True


def read_current(
    path: Path, fingerprint: Mapping[str, Any], without: Collection[str] = (), part: str = ""
) -> dict[str, Any]:
    """Read a stored fit, and refuse it unless it is of this run's data, settings and revision."""
    try:
        stored = read_npz(path, without, part)
    except DamagedError:
        raise OutdatedError(f"{path} is damaged", [REFITS]) from None
    if changed := _changed(stored, fingerprint):
        raise OutdatedError(f"{path} was fitted with another {', '.join(changed)}", [REFITS])
    return stored


def _changed(stored: Mapping[str, Any], expected: Mapping[str, Any]) -> list[str]:
    fingerprint, unread = stored["settings"], stored.get("unread", ())
    return [
        key
        for key, value in expected.items()
        if fingerprint.get(key) != value and key not in unread
    ]
