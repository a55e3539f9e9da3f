"""What each step depends on, besides the inputs that its rule declares.

A step has the name of its rule. Its code is called from workflow/scripts/<name>.py.
"""

from dataclasses import dataclass

from drugscreen.evaluate.paper_study import PROTOCOL_KEYS
from drugscreen.learn.methods import METHODS, methods_of
from drugscreen.settings import Settings, keys_of
from drugscreen.settings.keys import KEYS
from drugscreen.sources.locations import (
    NEW_SOURCES,
    SOURCES,
    cohort_sources,
    with_annotation_sources,
)


@dataclass(frozen=True)
class Step:
    """What one step depends on: its config keys, source files, and any methods."""

    keys: tuple[str, ...]
    files: tuple[str, ...] = ()  # keys that name a file, whose content counts
    uses_methods: bool = False  # so it depends on their settings and revisions
    revision: int = 1  # raise it when the step's output changes, and it is redone
    by_digest: bool = False  # its params have a digest of its data, so other changes spare it

    def methods(self, settings: Settings) -> list[str]:
        """Return the methods that the step may depend on."""
        return methods_of(settings, two_class=True) if self.uses_methods else []

    def revisions(self, settings: Settings) -> list[int]:
        """Return the step's revision, followed by those of its methods."""
        return [self.revision, *(METHODS[method].revision for method in self.methods(settings))]


_FITS = "choice split"
_STYLE = "style title"
_FILES = tuple(name for name, key in KEYS.items() if key.is_file)  # a page credits public ones
_OF_THE_RANKINGS_TEXT = "false_discovery_rate", "hold_out"
_ONLY_FOR_THE_FILTER = set(keys_of("compounds")) - {"min_lines", "hold_out", "protocol"}

STEPS = {
    "simulate": Step(()),
    "detect_wells": Step(keys_of("screen"), ("response",)),
    "wells": Step(keys_of("screen"), ("response",), revision=5),
    "normalise": Step(keys_of("plates"), revision=4),
    "fit_curves": Step((), revision=3),
    "compare_curves": Step(keys_of("shifts"), revision=2),
    "curves_page": Step(
        ("label", "response", "min_z_prime", *keys_of("shifts overlays style")), revision=4
    ),
    "intersect_lines": Step(
        tuple(key for key in keys_of("cohort") if key not in _ONLY_FOR_THE_FILTER),
        SOURCES,
        revision=8,
    ),
    "filter_compounds": Step(keys_of("compounds"), revision=4),
    "select_genes": Step(keys_of(f"{_FITS} genes")),
    "annotate": Step(keys_of("annotation download"), ("platform", "gene_info"), revision=4),
    "aggregate": Step(
        keys_of(f"{_FITS} comparison intervals evidence drug_names targets"),
        ("drug_aliases", "drug_targets"),
        uses_methods=True,
        revision=5,
    ),
    "check_claims": Step((*keys_of("choice"), *PROTOCOL_KEYS)),
    "neighbours": Step(
        (*keys_of("choice evidence drug_names targets"), "seed"),
        ("drug_aliases", "drug_targets"),
        revision=3,
    ),
    # The report shows every setting that its results depend on.
    "report": Step(
        tuple(key for key in KEYS if key != "results"),
        ("drug_targets", "drug_aliases"),
        uses_methods=True,
        revision=6,
    ),
    "describe_training": Step(keys_of(_FITS), uses_methods=True),
    "list_genes": Step(keys_of(f"{_FITS} biomarkers all_genes"), uses_methods=True, revision=2),
    "drug_figure": Step(keys_of(f"{_STYLE} choice"), revision=4),
    "transfer_samples": Step(keys_of("samples"), NEW_SOURCES, revision=4),
    "transfer_fit": Step(keys_of(_FITS), uses_methods=True, revision=4),
    "transfer_report": Step(
        (*keys_of(f"{_STYLE} split transfer drug_names comparison sample_kind"), *_FILES),
        ("drug_aliases",),
        revision=3,
    ),
    "shared_genes": Step(()),
    "rank_fit": Step(keys_of(_FITS), uses_methods=True, by_digest=True),
    "judge_drugs": Step(
        (*keys_of(f"{_FITS} comparison all_genes"), "false_discovery_rate"), uses_methods=True
    ),
    "rank_drugs": Step(
        keys_of(f"{_FITS} targets drug_names sample_kind"),
        ("drug_targets", "drug_aliases"),
        uses_methods=True,
        revision=5,
    ),
    "ranking_page": Step(
        (
            *keys_of(f"{_FITS} title intervals targets drug_names sample_kind"),
            *_OF_THE_RANKINGS_TEXT,
            *_FILES,
        ),
        ("drug_targets", "drug_aliases"),
        revision=3,
    ),
    "dense_grid": Step(keys_of("split folds genes enet bayes dense_grid"), revision=2),
    "figure3bcd": Step(keys_of(_STYLE), revision=3),
    "supplement": Step(keys_of(f"{_STYLE} choice"), revision=2),
    "paper_figures": Step(keys_of("paper style"), ("leukemia",), revision=2),
}


def settings_of(step: str, settings: Settings) -> Settings:
    """Return the settings that a step may read."""
    of_methods = (key for name in STEPS[step].methods(settings) for key in METHODS[name].settings)
    return settings.only([*STEPS[step].keys, *of_methods])


def sources_of(step: str, settings: Settings) -> dict[str, str]:
    """Return the paths, URLs and public files that a step reads, by config key."""
    keys = cohort_sources(settings) if STEPS[step].files == SOURCES else STEPS[step].files
    sources = with_annotation_sources(settings)
    return {key: sources[key] for key in keys if sources[key]}
