"""The table of drugs, and the view of one drug."""

from importlib.resources import files

from drugscreen.report.contents import Contents
from drugscreen.report.explorer import LISTED_GENES, explorer_data, targets
from drugscreen.report.html import TEMPLATES
from drugscreen.report.sections import Section, section

_WORTH_NAMING = "rank == 1 and not inclusion_probability < 0.5"


@section(position=10)
def drugs(contents: Contents) -> Section:
    out, settings, genes = contents.out, contents.settings, contents.genes
    known = targets(out, settings, list(contents.leading.drug))
    top_gene, unsettled = {}, []
    if genes is not None:
        top_gene = {g.drug: g.symbol or g.gene for g in genes.query(_WORTH_NAMING).itertuples()}
        unsettled = list(genes.drug[~genes.converged].unique())
    values = {
        "leading": contents.leading,
        "targets": known,
        "top_gene": top_gene,
        "has_genes": genes is not None,
        "unsettled": unsettled,
        "data": explorer_data(out, settings, contents.method, contents.summary, genes, known),
    }
    scripts = files("plotly") / "package_data/plotly.min.js", TEMPLATES / "explorer.js"
    return Section("drugs", "Drugs", values, [s.read_text(encoding="utf-8") for s in scripts])


@section(position=20)
def lookup(contents: Contents) -> Section:
    """It shares the drugs' script and data."""
    values = {"has_genes": contents.genes is not None, "listed": LISTED_GENES}
    return Section("lookup", "Genes and lines", values, needs_scripts=True)
