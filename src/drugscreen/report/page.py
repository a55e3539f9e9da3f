"""The report: one HTML file that opens offline."""

from importlib.resources import files

from drugscreen.learn.methods import METHODS, lead_method
from drugscreen.readers.sources import study_label
from drugscreen.report.explorer import LISTED_GENES, explorer_data, targets
from drugscreen.report.findings import findings
from drugscreen.report.html import TEMPLATES, render
from drugscreen.report.transfer_page import transfer_section
from drugscreen.settings import Settings
from drugscreen.store.files import read_json, write_text
from drugscreen.store.layout import Layout
from drugscreen.store.tables import read_table

_CLEAR = "rank == 1 and not inclusion_probability < 0.5"  # a top gene that is worth naming


def write_report(out: Layout, settings: Settings) -> None:
    summary, scores, ranks, comparisons, coverage, lines = map(
        read_table,
        (out.summary, out.scores, out.ranks, out.comparisons, out.calibration, out.cell_lines),
    )
    cohort, provenance, method = (
        read_json(out.cohort),
        read_json(out.provenance),
        lead_method(settings),
    )
    leading = summary[summary.method == method].sort_values("mean_r", ascending=False)
    genes = None
    if METHODS[method].lists_genes:
        genes = read_table(out.biomarkers).query("method == @method")
    known = targets(out, settings, list(leading.drug))
    top = (
        {}
        if genes is None
        else {g.drug: g.symbol or g.gene for g in genes.query(_CLEAR).itertuples()}
    )
    confirmed = {note for notes in cohort["confirm"].values() for note in notes}
    plotly = (files("plotly") / "package_data/plotly.min.js").read_text(encoding="utf-8")
    page = render(
        "report.html.j2",
        [plotly, (TEMPLATES / "explorer.js").read_text(encoding="utf-8")],
        label=study_label(settings),
        findings=findings(ranks, comparisons, leading, coverage, genes, settings.confidence_level),
        out=out,
        warnings=any(note.startswith("Warning") for note in cohort["notes"]),
        cohort=cohort,
        notes=[note for note in cohort["notes"] if note not in confirmed],
        provenance=provenance,
        config=provenance["config"],
        method=method,
        leading=leading,
        targets=known,
        top_gene=top,
        has_genes=genes is not None,
        listed=LISTED_GENES,
        ranks=ranks,
        overall=comparisons[comparisons.scope == ("all" if len(leading) > 1 else "drug")],
        by_drug=comparisons[comparisons.scope == "drug"],
        coverage=coverage.query("scope == 'all'"),
        by_line=read_table(out.line_scores).groupby("method").spearman.mean(),
        unmatched=lines[~lines.matched & (lines.response_name != "")],
        scores=scores,
        unconverged=scores[~scores.converged],
        unsettled=[] if genes is None else list(genes.drug[~genes.converged].unique()),
        new=transfer_section(out, settings) if settings.new_expression else None,
        data=explorer_data(out, settings, method, summary, genes, known),
    )
    write_text(out.report, page)
