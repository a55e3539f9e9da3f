"""Each step's functions, and what it depends on besides the inputs that its rule declares."""

from collections.abc import Sequence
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
    calls: Sequence[str] = ()  # its functions, in order, as `module:name`


_FITS = "choice split"
_STYLE = "style title"
_FILES = tuple(name for name, key in KEYS.items() if key.is_file)  # a page credits public ones

STEPS = {
    "wells": Step(keys_of("screen"), ("response",), calls=["doses.steps:read_wells"]),
    "normalise": Step(keys_of("plates"), calls=["doses.steps:normalise_wells"]),
    "fit_curves": Step((), calls=["doses.steps:fit_wells"]),
    "curves_page": Step(("label", "response"), calls=["report.curves_page:write_curves_page"]),
    "cohort": Step(
        keys_of("cohort"),
        SOURCES,
        revision=2,
        calls=["cohort.build:assemble_step"],
    ),
    "annotate": Step(
        keys_of("annotation download"),
        ("platform", "gene_info"),
        calls=["cohort.annotation:annotate"],
    ),
    "collect": Step(
        keys_of(f"{_FITS} comparison intervals evidence drug_names"),
        ("drug_aliases",),
        reads_fits=True,
        revision=2,
        calls=["evaluate.collect:collect", "evaluate.compare:compare"],
    ),
    "neighbours": Step(
        keys_of("choice"),
        calls=["evaluate.neighbours:write_neighbours"],
    ),
    # The report shows every setting.
    "write_report": Step(
        tuple(KEYS),
        ("drug_targets", "drug_aliases"),
        reads_fits=True,
        reads_models=True,
        calls=[
            "evaluate.biomarkers:write_any_biomarkers",
            "pipeline.provenance:write_provenance",
            "report.figures.overview:draw_figures",
            "report.workbook:write_workbook",
            "report.page:write_report",
        ],
    ),
    "transfer_samples": Step(
        keys_of("samples"),
        NEW_SOURCES,
        revision=2,
        calls=["transfer.preparation:prepare"],
    ),
    "transfer_fit": Step(
        keys_of(_FITS),
        fits_methods=True,
        revision=2,
        calls=["transfer.retraining:predict_fold"],
    ),
    "transfer_scores": Step(
        keys_of("split drug_names comparison"),
        ("drug_aliases",),
        revision=2,
        calls=["evaluate.transfer:score_transfer"],
    ),
    "transfer_report": Step(
        (*keys_of(f"{_STYLE} transfer comparison"), *_FILES),
        calls=["report.transfer_page:write_transfer_report"],
    ),
    "shared_genes": Step((), calls=["ranking.fitting:write_shared_genes"]),
    "rank_fit": Step(keys_of(_FITS), fits_methods=True, calls=["ranking.fitting:fit_fold"]),
    "judge_drugs": Step(
        (*keys_of(f"{_FITS} comparison all_genes"), "false_discovery_rate"),
        fits_methods=True,
        calls=["ranking.reliability:judge_drugs"],
    ),
    "rank_drugs": Step(
        keys_of(f"{_FITS} targets drug_names"),
        ("drug_targets", "drug_aliases"),
        fits_methods=True,
        revision=2,
        calls=["ranking.order:rank_drugs"],
    ),
    "ranking_page": Step(
        (*keys_of("title intervals"), *_FILES), calls=["report.ranking_page:write_ranking_page"]
    ),
    "dense_grid": Step(
        keys_of("split folds genes enet bayes dense_grid"),
        reads_one_drug=True,
        calls=["learn.dense_grid:score_grid"],
    ),
    "figure3bcd": Step(
        keys_of(_STYLE),
        calls=["report.figures.grids:draw_figure3"],
    ),
    "supplement": Step(
        keys_of(f"{_STYLE} choice"),
        calls=["report.figures.grids:draw_supplement"],
    ),
    "paper_figures": Step(
        keys_of("paper style"),
        ("leukemia",),
        calls=["report.figures.paper:draw_paper_figures"],
    ),
}
