"""The table of drugs, the view of one drug, and the look-up of genes and lines."""

from importlib.resources import files

from drugscreen.cohort.drugs.targets import targets
from drugscreen.evaluate.verdicts import USEFUL_R
from drugscreen.report.contents import Contents
from drugscreen.report.explorer import page_data
from drugscreen.report.html import TEMPLATES
from drugscreen.report.sections import Section, section
from drugscreen.report.wording.answers import lead_in_brief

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
    values = {
        "leading": contents.leading,
        "targets": known,
        "leads": {lead.drug: lead_in_brief(lead) for lead in contents.leads.itertuples()},
        "found": contents.found.drug.value_counts().to_dict(),
        "useful_r": USEFUL_R,
        "data": page_data(contents, known),
    }
    return Section("drugs", "Drugs", values, [s.read_text(encoding="utf-8") for s in _SCRIPTS])


@section(position=20)
def lookup(contents: Contents) -> Section:
    """Build the look-up of genes and lines. It shares the drugs' scripts and data."""
    return Section("lookup", "Genes and lines", {}, needs_scripts=True)
