"""Which fits a study has, and whether a stored one is current."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from drugscreen.errors import InputError, unknown
from drugscreen.learn.methods import METHODS, Method, methods_of, trained_methods
from drugscreen.readers.drug_names import unqualified
from drugscreen.settings import Settings, keys_of
from drugscreen.store.files import DamagedError, read_json, read_meta, read_npz
from drugscreen.store.layout import Layout

_SPLIT = keys_of("split")


class Study:
    """Whatever concerns drugs can be asked only once the cohort is stored."""

    def __init__(self, out: Layout, settings: Settings) -> None:
        self.out, self.settings = out, settings
        methods_of(settings)  # refuses an unknown one
        self._cohort: tuple[int, dict[str, Any]] = (0, {})

    @property
    def cohort(self) -> dict[str, Any]:
        """The stored record, with its drugs by folder. It is read again if it has been remade."""
        if (stamp := self.out.cohort.stat().st_mtime_ns) != self._cohort[0]:
            record = read_json(self.out.cohort)
            self._cohort = stamp, record | {"drugs": {d["folder"]: d for d in record["drugs"]}}
        return self._cohort[1]

    @property
    def two_class(self) -> bool:
        return self.out.cohort.exists() and bool(self.cohort.get("classes"))

    @property
    def methods(self) -> list[str]:
        return methods_of(self.settings, self.two_class)

    @property
    def trained(self) -> list[str]:
        return trained_methods(self.settings, self.two_class)

    def folders(self) -> list[str]:
        """Of the drugs in this run, each of which may be asked for by name or by folder."""
        cohort = self.cohort
        by_name = {drug["drug"]: folder for folder, drug in cohort["drugs"].items()}
        if not by_name:
            raise InputError(f"Every drug was set aside. {self.out.drugs} says why.")
        chosen = set() if self.settings.drugs else set(cohort["drugs"])
        for name in self.settings.drugs or ():
            found = {f for drug, f in by_name.items() if name in (drug, unqualified(drug), f)}
            aside = [why for d, why in cohort["set_aside"].items() if name in (d, unqualified(d))]
            if aside and not found:
                raise InputError(
                    f"The drug {name!r} was set aside: {aside[0]}. Change that setting, or choose "
                    f"from: {', '.join(by_name)}."
                )
            if not found and "," in name and name.split(",")[0] in by_name:
                raise InputError(f"Unknown drug {name!r}. For several, write 'drugs=[{name}]'.")
            if not found:
                raise unknown("drug", name, by_name)
            chosen |= found
        return [folder for folder in cohort["drugs"] if folder in chosen]

    def fit_settings(self, folder: str, method: str) -> dict[str, Any]:
        """All that one drug's fits by one method depend on. Each fit stores this."""
        cohort = self.cohort
        if method not in METHODS:
            raise unknown("method", method, METHODS)
        if folder not in cohort["drugs"]:
            raise unknown("drug folder", folder, cohort["drugs"])
        declared = METHODS[method]
        data = data_digest(cohort, cohort["drugs"][folder], declared)
        read = self.settings.only((*_SPLIT, *declared.settings))
        basis = {**read, "data": data, "revision": declared.revision}
        protocol = self.settings.protocol
        basis["common_folds"] = cohort["digests"]["groups"] if protocol == "screen" else None
        basis["stratified"] = bool(cohort.get("classes")) or None
        for part in declared.also_reads.get(protocol, "").split():
            basis[part] = cohort["digests"][part]
        return basis

    def read(self, folder: str, fold: int | None, method: str) -> dict[str, Any]:
        """A fold's fit, or with no fold the model of all lines."""
        return read_current(self.out.fit(folder, fold, method), self.fit_settings(folder, method))


def data_digest(cohort: Mapping[str, Any], drug: Mapping[str, Any], method: Method | None) -> str:
    """Of the data that a method reads for a drug. Both are as in cohort.json."""
    return drug["digest"] + (cohort["tissue_digest"] if method and method.uses_tissues else "")


def faults(path: Path, expected: Mapping[str, Any]) -> list[str]:
    """Why a fit has to be made; nothing, if the stored one is current."""
    try:
        return [f"another {key}" for key in _changed(read_meta(path), expected)]
    except FileNotFoundError:
        return ["no file"]
    except DamagedError:
        return ["a damaged file"]


def read_current(path: Path, expected: Mapping[str, Any]) -> dict[str, Any]:
    """A stored fit, which must be of this run's data, settings and revision."""
    stored = read_npz(path)
    if changed := _changed(stored, expected):
        raise InputError(
            f"{path} was fitted with another {', '.join(changed)}. Run again without "
            "--allowed-rules, --touch or --omit-from, and it is refitted."
        )
    return stored


def _changed(stored: Mapping[str, Any], expected: Mapping[str, Any]) -> list[str]:
    basis, unread = stored["settings"], stored.get("unread", ())
    return [key for key, value in expected.items() if basis.get(key) != value and key not in unread]
