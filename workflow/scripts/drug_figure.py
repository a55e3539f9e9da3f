"""Draw one drug's predictions, tuning surface and genes."""

from drugscreen.core.notes import InputError
from drugscreen.models.catalog import FitCatalog
from drugscreen.pipeline.job import step
from drugscreen.report.figures.drug import draw_drugs
from drugscreen.report.figures.style import use_style

with step(snakemake, "drug_figure") as run:
    use_style(run.settings)
    catalog = FitCatalog(run.out, run.settings)
    drug = catalog.description.drug(snakemake.wildcards.drug)
    if drug.id not in catalog.drug_ids():
        raise InputError(f"`drugs` leaves {drug.label} out of this run, so it has no figure.")
    draw_drugs(run.out, run.settings, [drug.label])
