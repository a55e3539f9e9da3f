"""The steps as earlier releases' programs know them: by other names, and with their `calls`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from types import ModuleType

from drugscreen.settings import keys_of

_CALLS = {
    "wells": "doses.steps:read_wells",
    "normalise": "doses.steps:normalise_wells",
    "fit_curves": "doses.steps:fit_wells",
    "curves_page": "report.curve_outputs:write_curves_page",
    "cohort": "compat.cohort:assemble_step",
    "annotate": "cohort.genes.annotation:annotate",
    "collect": "evaluate.collect:collect evaluate.compare:compare",
    "neighbours": "evaluate.neighbours:write_neighbours",
    "write_report": (
        "evaluate.biomarkers:write_any_biomarkers pipeline.provenance:write_provenance "
        "report.figures.overview:draw_figures report.workbook:write_workbook "
        "report.page:write_report"
    ),
    "transfer_samples": "transfer.preparation:prepare",
    "transfer_fit": "transfer.retraining:predict_fold",
    "transfer_scores": "evaluate.transfer:score_transfer",
    "transfer_report": "report.transfer_page:write_transfer_report",
    "shared_genes": "ranking.fitting:write_shared_genes",
    "rank_fit": "ranking.fitting:fit_fold",
    "judge_drugs": "ranking.reliability:judge_drugs",
    "rank_drugs": "ranking.order:rank_drugs",
    "ranking_page": "report.ranking_page:write_ranking_page",
    "dense_grid": "learn.dense_grid:score_grid",
    "figure3bcd": "report.figures.grids:draw_figure3",
    "supplement": "report.figures.grids:draw_supplement",
    "paper_figures": "report.figures.paper:draw_paper_figures",
}


def add_former_names(module: ModuleType) -> None:
    """Give `pipeline.steps` the former steps, and every step its `calls`."""

    # Defined here, as importing `pipeline.steps` from this file would call this function too early.
    @dataclass(frozen=True)
    class Step(module.Step):  # type: ignore[name-defined]
        calls: Sequence[str] = ()  # its functions, as `module:name`

    Step.__module__, Step.__qualname__ = module.__name__, "Step"  # so that it can be pickled
    steps = module.STEPS
    steps["cohort"] = replace(steps["intersect_lines"], keys=keys_of("cohort"))
    steps["collect"], steps["write_report"] = steps["aggregate"], steps["report"]
    for name, step in steps.items():
        steps[name] = Step(**vars(step), calls=_CALLS.get(name, "").split())
    vars(module)["Step"] = Step
