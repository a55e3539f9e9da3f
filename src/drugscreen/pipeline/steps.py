"""What each step's result depends on, besides the inputs that its rule declares."""

from dataclasses import dataclass

from drugscreen.readers.sources import NEW_SOURCES, SOURCES
from drugscreen.settings import keys_of
from drugscreen.settings.keys import KEYS


@dataclass(frozen=True)
class Step:
    keys: tuple[str, ...]
    files: tuple[str, ...] = ()  # keys that name a file, whose content counts
    reads_fits: bool = False
    fits_methods: bool = False  # so it depends on their settings and revisions
    revision: int = 1  # raise it when the step's output changes, and it is redone
    reads_models: bool = False  # of the methods that list genes
    reads_one_drug: bool = False  # so a change to the rest of the cohort spares it


_FITS = "choice split"
_STYLE = "style title"

STEPS = {
    "cohort": Step(keys_of("cohort"), SOURCES),
    "annotate": Step(keys_of("annotation download"), ("platform", "gene_info")),
    "collect": Step(keys_of(f"{_FITS} comparison intervals"), reads_fits=True),
    "biomarkers": Step(keys_of(f"{_FITS} biomarkers"), reads_fits=True, reads_models=True),
    "neighbours": Step(keys_of("choice")),
    "write_report": Step(tuple(KEYS), ("drug_targets", "drug_aliases")),  # it shows every setting
    "transfer_samples": Step(keys_of("samples"), NEW_SOURCES),
    "transfer_fit": Step(keys_of(_FITS), fits_methods=True),
    "transfer_scores": Step(keys_of("split drug_names comparison"), ("drug_aliases",)),
    "transfer_report": Step(keys_of(f"{_STYLE} transfer comparison")),
    "dense_grid": Step(keys_of("split folds genes enet bayes dense_grid"), reads_one_drug=True),
    "figure3bcd": Step(keys_of(_STYLE)),
    "supplement": Step(keys_of(f"{_STYLE} choice")),
    "paper_figures": Step(keys_of("paper style"), ("leukemia",)),
}
