"""The table of drugs, the view of one drug, and the look-up of genes and lines."""

from importlib.resources import files

from drugscreen.cohort.drugs.targets import targets
from drugscreen.evaluate.verdicts import USEFUL_R
from drugscreen.report.answers import gene_label
from drugscreen.report.contents import Contents
from drugscreen.report.explorer import page_data
from drugscreen.report.html import TEMPLATES
from drugscreen.report.sections import Section, section

_SCRIPTS = (
    files("plotly") / "package_data/plotly.min.js",
    TEMPLATES / "names.js",
    TEMPLATES / "plots.js",
    TEMPLATES / "explorer.js",
)


@section(position=10)
def drugs(contents: Contents) -> Section:
    """Build the table of drugs, and the view of one drug."""
    known = targets(contents.out, contents.settings, list(contents.leading.drug))
    genes = {}
    for drug, drug_rows in contents.found.groupby("drug"):
        genes[drug] = gene_label(drug_rows.gene.iloc[0], drug_rows.symbol.iloc[0])
        if len(drug_rows) > 1:
            genes[drug] += f" and {len(drug_rows) - 1:,} more"
    values = {
        "leading": contents.leading,
        "targets": known,
        "genes": genes,
        "useful_r": USEFUL_R,
        "data": page_data(contents, known),
    }
    return Section("drugs", "Drugs", values, [s.read_text(encoding="utf-8") for s in _SCRIPTS])


@section(position=20)
def lookup(contents: Contents) -> Section:
    """Build the look-up of genes and lines. It shares the drugs' scripts and data."""
    return Section("lookup", "Genes and lines", {}, needs_scripts=True)
