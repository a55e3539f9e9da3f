"""The study's tables as one workbook."""

from drugscreen.cohort.description import CohortDescription
from drugscreen.evaluate.associations import LISTED
from drugscreen.learn.methods import gene_methods
from drugscreen.report.sheets import write_sheets
from drugscreen.settings import Settings
from drugscreen.sources.locations import study_label
from drugscreen.store.layout import Layout
from drugscreen.store.tables import read_table


def write_workbook(out: Layout, settings: Settings) -> None:
    """Write tables.xlsx, with a sheet for each result table."""
    paths = [out.summary, out.ranks, out.comparisons, out.calibration, out.scores, out.predictions]
    paths += [out.associations, out.leads]
    if gene_methods(settings):
        paths.append(out.biomarkers)
    paths += [out.drugs, out.cell_lines, out.line_scores]
    if settings.protocol == "paper" and out.has("replication") and out.replication.exists():
        paths.append(out.replication)
    if settings.reference:
        paths += [out.neighbours, out.signatures, out.resembles]
    if CohortDescription.read(out.cohort).has_wells:
        paths += [out.doses.curves, out.doses.plates]
        paths += [out.doses.shifts] if settings.compare_to else []

    tables = {path.stem: read_table(path) for path in paths}
    # A large screen finds thousands of genes for each drug.
    tables["associations"] = tables["associations"].groupby("drug").head(LISTED)
    write_sheets(out.workbook, tables, study_label(settings))
