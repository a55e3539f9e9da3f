"""Draw one drug's predictions, tuning surface and genes."""

from drugscreen.pipeline.job import step
from drugscreen.report.figures.drug import draw_drugs
from drugscreen.report.figures.style import use_style

with step(snakemake, "drug_figure") as run:
    use_style(run.settings)
    draw_drugs(run.out, run.settings, [run.plan.drug(snakemake.wildcards.drug).label])
