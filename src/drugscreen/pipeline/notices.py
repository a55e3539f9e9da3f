"""What a run says of the fits that its results folder already holds."""

from collections.abc import Sequence
from itertools import product

from drugscreen.core.notes import Code, Note, warning
from drugscreen.learn.fit_catalog import FitCatalog
from drugscreen.learn.methods import methods_of


def narrowing_notice(catalog: FitCatalog) -> Note | None:
    """Return a warning if `drugs`, `folds` or `methods` leave stored fits out of the tables."""
    usual = methods_of(catalog.settings | {"methods": None}, catalog.two_class)
    in_run: dict[str, Sequence[object]] = {
        "drugs": catalog.folders(),
        "folds": catalog.folds,
        "methods": catalog.methods,
    }
    stored = {key: set(chosen) for key, chosen in in_run.items()}
    whole = product(catalog.description.drugs, range(1, catalog.n_folds + 1), usual)
    for folder, fold, method in set(whole) - set(product(*in_run.values())):
        if catalog.out.fit(folder, fold, method).exists():
            stored["drugs"].add(folder)
            stored["folds"].add(fold)
            stored["methods"].add(method)
    if not (narrowed := [key for key in in_run if len(in_run[key]) < len(stored[key])]):
        return None
    shares = ", ".join(f"{len(in_run[key])} of {len(stored[key])} {key}" for key in narrowed)
    text = (
        f"this run narrows the tables, figures and report in {catalog.out.root} to {shares}. The "
        f"other fits are kept: run again without {', '.join(f'`{key}`' for key in narrowed)} "
        "to get the whole back. To refit a piece and keep the whole, use `redo_drugs` and "
        "`redo_folds`."
    )
    return warning(Code.OTHER, text)
