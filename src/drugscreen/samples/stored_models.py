"""Finding the stored models that belong together."""

import logging
from collections.abc import Collection, Sequence
from pathlib import Path

import numpy as np

from drugscreen.cohort.censoring import Bounds
from drugscreen.cohort.stored import CohortDescription, FeatureKind, kinds_of
from drugscreen.core.notes import InputError, some, unknown
from drugscreen.core.statistics import lists_by
from drugscreen.models.catalog import data_digest
from drugscreen.models.model import Model as FittedModel
from drugscreen.models.registry import METHODS
from drugscreen.models.stored import StoredFit, StoredVerdicts, Verdict
from drugscreen.samples.scales import TrainingExpression
from drugscreen.store.files import is_litter, read_npz
from drugscreen.store.layout import BASES, Layout

log = logging.getLogger(__name__)

_NAMES = Layout("")  # for the names of files in a models folder, wherever that has been moved


def load_models(path: Path) -> list[StoredFit]:
    """Load the models of one file, a folder of them, or a results folder.

    Copies, such as `ensemble (1).npz`, are left out of a folder that `train` made.
    """
    if path.is_file():
        paths = [path]
    else:
        folder = path / "models" if (path / "models").is_dir() else path
        paths = [
            found
            for found in sorted(folder.rglob("*.npz"))
            if BASES not in found.parts and not any(map(is_litter, found.relative_to(folder).parts))
        ]
    if not paths:
        raise InputError(f"{path} holds no models. Make them with the `train` target.")
    models = []
    for found in paths:
        record = read_npz(found)
        if "coef" not in record or (record["fold"] and found != path):
            raise InputError(f"{found} is not a trained model. Give the folder that `train` made.")
        models.append(StoredFit.of(record | {"path": found}))
    models = models if path.is_file() else _without_copies(models)
    kept = _of_one_screen(models, paths[0].absolute().parents[1])
    for (drug, method), same in lists_by(lambda model: (model.drug, model.method), kept).items():
        if len(same) > 1:
            raise InputError(
                f"{some((model.path for model in same), 4, 300)} are each a {method} model of "
                f"{drug}. Keep one of them in {path}."
            )
    _warn_of_differences(kept)
    return kept


def _cohort_of(folder: Path | None) -> CohortDescription | None:
    """Return the cohort that a folder of models was last trained on, if it records one."""
    if folder and (trained_on := folder / _NAMES.trained_on.name).exists():
        return CohortDescription.read(trained_on)
    return None


def _without_copies(models: list[StoredFit]) -> list[StoredFit]:
    """Leave out the models that are not where their folder's list of drugs puts them."""
    copies = []
    for folder, of_folder in lists_by(lambda model: model.models_folder, models).items():
        if cohort := _cohort_of(folder):
            ids = {drug.label: drug.id for drug in cohort.drugs.values()}
            for model in of_folder:
                path = Path(model["path"]).absolute()
                listed = _NAMES.model(ids.get(model.drug, path.parent.name), model.method)
                if path.parts[-2:] != listed.parts[-2:]:
                    copies.append(model.path)
    if len(copies) in (0, len(models)):  # with nothing else, they are what was asked for
        return models
    log.warning("Warning: `train` did not write %s, which are left out.", some(copies, 4, 300))
    return [model for model in models if model.path not in copies]


def chosen_models(
    models: list[StoredFit], drugs: list[str] | None, methods: list[str] | None
) -> list[StoredFit]:
    """Keep the models of these drugs and methods. `Docetaxel` also chooses `Docetaxel [1007]`."""
    if wanted := _as_set(drugs):
        for name in wanted:
            if not any(model.treatment.is_among([name]) for model in models):
                _refuse_set_aside(name, models)
                raise unknown("drug", name, sorted({model.drug for model in models}))
        models = [model for model in models if model.treatment.is_among(wanted)]
    if wanted := _as_set(methods):
        present = {model.method for model in models}
        for name in wanted - present:
            raise unknown("method", name, sorted(present))
        models = [model for model in models if model.method in wanted]
    return models


def _refuse_set_aside(name: str, models: list[StoredFit]) -> None:
    for folder in {model.models_folder for model in models}:
        if cohort := _cohort_of(folder):
            cohort.refuse_set_aside(name)


def _as_set(names: Collection[str] | None) -> set[str]:
    return {names} if isinstance(names, str) else set(names or ())


def training_expression_of(fits: Sequence[tuple[StoredFit, FittedModel]]) -> TrainingExpression:
    """Return the training expression stored with these models, or else their own genes' scales."""
    stored = [model for model, _ in fits]
    if folder := stored[0].models_folder:
        path = folder / BASES / _NAMES.training_expression.name
        cohort = _cohort_of(folder) if path.exists() else None
        if cohort and all(_was_trained_on(cohort, model) for model in stored):
            return TrainingExpression.read(path)

    found = scales_of(fits)
    return found.only(kinds_of(found.genes) == FeatureKind.EXPRESSION)


def scales_of(fits: Sequence[tuple[StoredFit, FittedModel]]) -> TrainingExpression:
    """Return the training mean and spread of these models' features, of every kind."""
    genes, first = np.unique(
        np.hstack([fit.genes for _, fit in fits]).astype(str), return_index=True
    )
    center = np.hstack([fit.center for _, fit in fits])[first]
    scale = np.hstack([fit.scale for _, fit in fits])[first]
    return TrainingExpression(genes, center, scale, Z=np.empty((0, len(genes))))


def bounds_of(models: Sequence[StoredFit]) -> dict[str, Bounds]:
    """Return the bounds of the censored drugs among these models, if their folder records those."""
    bounds: dict[str, Bounds] = {}
    for folder, of_folder in lists_by(lambda model: model.models_folder, models).items():
        if cohort := _cohort_of(folder):
            current = {model.drug for model in of_folder if _was_trained_on(cohort, model)}
            bounds |= {drug: ends for drug, ends in cohort.bounds.items() if drug in current}
    return bounds


def verdicts_of(models: Sequence[StoredFit]) -> dict[tuple[str, str], Verdict]:
    """Return each model's verdict, by its drug and method."""
    stored = {
        folder: StoredVerdicts(folder and folder / _NAMES.verdicts.name)
        for folder in {model.models_folder for model in models}
    }
    return {
        (m.drug, m.method): stored[m.models_folder].of(m.drug, m.method, m.fingerprint)
        for m in models
    }


def _was_trained_on(cohort: CohortDescription, model: StoredFit) -> bool:
    method = METHODS.get(model.method)
    return any(
        drug.label == model.drug
        and model.fingerprint["data"] == data_digest(cohort.record, drug, method)
        for drug in cohort.drugs.values()
    )


def _of_one_screen(models: list[StoredFit], folder: Path) -> list[StoredFit]:
    """Keep the models of the results folder's cohort, or else of the cohort last trained on."""
    for path in (Layout(folder.parent).cohort, folder / _NAMES.trained_on.name):
        if not path.exists():
            continue
        cohort, matching, others = CohortDescription.read(path), [], []
        for model in models:
            if _was_trained_on(cohort, model):
                matching.append(model)
            else:
                others.append(f"{model.drug}, {model.method}")
        if others:
            log.warning(
                "Warning: these models were trained on other data than %s describes%s: %s. "
                "Run `train` again, and give each screen its own `results` folder.",
                path,
                ", and are left out" if matching else "",
                some(others),
            )
        if matching:
            return matching
    return models


def _warn_of_differences(models: list[StoredFit]) -> None:
    if len(measures := {model.measure.label for model in models}) > 1:
        log.warning("Warning: the models are of different screens: %s.", some(sorted(measures)))
    for method in dict.fromkeys(model.method for model in models):
        first, *others = (model.fingerprint for model in models if model.method == method)
        shared = set(first).intersection(*others) - {"data", "revision", "code"}
        if mixed := sorted(key for key in shared if any(one[key] != first[key] for one in others)):
            log.warning(
                "Warning: the %s models differ in %s. Run `train` for all drugs.",
                method,
                some(mixed),
            )
        revisions = {one["revision"] for one in (first, *others)}
        if method in METHODS and revisions != {METHODS[method].revision}:
            log.warning(
                "Warning: some %s models are of another revision of the method. They predict as "
                "they did; `train` would refit them.",
                method,
            )
