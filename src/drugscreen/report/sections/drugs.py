"""The table of drugs, the view of one drug, and the look-up of genes and lines."""

from importlib.resources import files

from drugscreen.cohort.drugs.targets import targets
from drugscreen.evaluate.verdicts import USEFUL_R
from drugscreen.report.contents import Contents
from drugscreen.report.explorer import page_data
from drugscreen.report.html import read_scripts
from drugscreen.report.sections import Section, section
from drugscreen.report.wording.answers import lead_in_brief
from drugscreen.report.wording.left_out import drug_names_and_absences

_PLOTLY = files("plotly") / "package_data/plotly.min.js"


@section(position=10)
def drugs(contents: Contents) -> Section:
    """Build the table of drugs, and the view of one drug."""
    known = targets(contents.out, contents.settings, list(contents.leading.drug))
    synonyms, absent = drug_names_and_absences(
        contents.out, contents.settings, contents.cohort, list(contents.leading.drug)
    )
    values = {
        "synonyms": synonyms,
        "absent": absent,
        "leading": contents.leading,
        "targets": known,
        "leads": {lead.drug: lead_in_brief(lead) for lead in contents.leads.itertuples()},
        "found": contents.found.drug.value_counts().to_dict(),
        "useful_r": USEFUL_R,
        "data": page_data(contents, known),
    }
    scripts = read_scripts("plots.js", "explorer.js", "lookup.js")
    return Section("drugs", "Drugs", values, [_PLOTLY.read_text(encoding="utf-8"), *scripts])


@section(position=20)
def lookup(contents: Contents) -> Section:
    """Build the look-up of genes and lines. It shares the drugs' scripts and data."""
    return Section("lookup", "Genes and lines", {}, needs_scripts=True)
