"""Finding the stored models that belong together."""

import logging
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from drugscreen.cohort.features import kinds_of
from drugscreen.errors import InputError, some, unknown
from drugscreen.learn.landscape import Landscape
from drugscreen.learn.methods import METHODS
from drugscreen.learn.study import data_digest
from drugscreen.learn.training import Fit
from drugscreen.readers.drug_names import unqualified
from drugscreen.store.files import read_json, read_npz
from drugscreen.store.layout import Layout

log = logging.getLogger(__name__)

_BASES = Layout("").bases.name
_ABOUT = ("genes", "center", "scale")
Model = dict[str, Any]


def load_models(path: Path) -> list[Model]:
    """From one file, a folder of them, or a results folder."""
    folder = path / "models" if (path / "models").is_dir() else path
    paths = (
        [path]
        if path.is_file()
        else sorted(p for p in folder.rglob("*.npz") if p.parent.name != _BASES)
    )
    models = {found: read_npz(found) for found in paths}
    for found, model in models.items():
        if "coef" not in model or (model["fold"] and found != path):
            raise InputError(f"{found} is not a trained model. Give the folder that `train` made.")
        model["path"] = found
    if not models:
        raise InputError(f"{path} holds no models. Make them with the `train` target.")
    kept = _of_one_screen(list(models.values()), paths[0].absolute().parents[1])
    _warn_of_differences(kept)
    return kept


def chosen_models(
    models: list[Model], drugs: list[str] | None, methods: list[str] | None
) -> list[Model]:
    """`Docetaxel` also chooses `Docetaxel [1007]`."""
    for key, wanted in (("drug", drugs), ("method", methods)):
        if chosen := {wanted} if isinstance(wanted, str) else set(wanted or ()):
            present = sorted({model[key] for model in models})
            for name in chosen - {*present, *map(unqualified, present)}:
                raise unknown(key, name, present)
            models = [model for model in models if chosen & {model[key], unqualified(model[key])}]
    return models


def fit_of(model: Model) -> Fit:
    if "bases" in model:
        from drugscreen.learn.ensemble.model import Ensemble

        return Ensemble.from_record(model, model["path"].absolute().parents[1] / _BASES)
    return Fit(**{f.name: model[f.name] for f in fields(Fit) if f.name in model})


def landscape_of(fits: list[tuple[Model, Fit]]) -> Landscape:
    """The one stored with these models; or else what they themselves say of their genes."""
    out = Layout("")
    folder = fits[0][0]["path"].absolute().parents[1]
    stored, cohort = folder / _BASES / out.landscape.name, folder / out.trained_on.name
    if stored.exists() and cohort.exists() and all(_own([m for m, _ in fits], read_json(cohort))):
        return Landscape.read(stored)
    genes, center, scale = (np.hstack([getattr(fit, key) for _, fit in fits]) for key in _ABOUT)
    genes, first = np.unique(genes.astype(str), return_index=True)
    found = Landscape(genes, center[first], scale[first], np.empty((0, len(genes))))
    return found.only(kinds_of(genes) == 0)


def _own(models: list[Model], cohort: dict[str, Any]) -> list[bool]:
    """Whether each was trained on this cohort."""
    drugs = {drug["drug"]: drug for drug in cohort["drugs"]}
    return [
        model["drug"] in drugs
        and model["settings"]["data"]
        == data_digest(cohort, drugs[model["drug"]], METHODS.get(model["method"]))
        for model in models
    ]


def _names(models: list[Model]) -> str:
    return some(f"{model['drug']}, {model['method']}" for model in models)


def _of_one_screen(models: list[Model], folder: Path) -> list[Model]:
    """Those of the results folder's cohort; failing that, of the cohort last trained on."""
    out = Layout(folder.parent)
    for path in filter(Path.exists, (out.cohort, folder / out.trained_on.name)):
        own = _own(models, read_json(path))
        others = [model for model, is_own in zip(models, own, strict=True) if not is_own]
        if others:
            log.warning(
                "Warning: these models were trained on other data than %s describes%s: %s. "
                "Run `train` again, and give each screen its own `results` folder.",
                path,
                ", and are left out" if any(own) else "",
                _names(others),
            )
        if any(own):
            return [model for model, is_own in zip(models, own, strict=True) if is_own]
    return models


def _warn_of_differences(models: list[Model]) -> None:
    if len(measures := {model["measure"] for model in models}) > 1:
        log.warning("Warning: the models are of different screens: %s.", some(sorted(measures)))
    for method in dict.fromkeys(model["method"] for model in models):
        bases = [model["settings"] for model in models if model["method"] == method]
        shared = set.intersection(*map(set, bases)) - {"data", "revision", "code"}
        if mixed := sorted(key for key in shared if any(b[key] != bases[0][key] for b in bases)):
            log.warning(
                "Warning: the %s models differ in %s. Run `train` for all drugs.",
                method,
                some(mixed),
            )
        if method in METHODS and any(b["revision"] != METHODS[method].revision for b in bases):
            log.warning(
                "Warning: some %s models are of another revision of the method. They predict as "
                "they did; `train` would refit them.",
                method,
            )
