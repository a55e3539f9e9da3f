"""How the methods compare, how well they are calibrated, and whether they converged."""

from drugscreen.report.contents import Contents
from drugscreen.report.sections import Section, section
from drugscreen.report.wording.findings import method_findings
from drugscreen.store.tables import read_table


@section(position=30)
def comparison(contents: Contents) -> Section:
    """Build the section that compares the methods."""
    tests = contents.comparisons
    level = contents.settings.confidence_level
    values = {
        "findings": method_findings(
            contents.ranks, tests, contents.leading, contents.calibration, level
        ),
        "ranks": contents.ranks,
        "by_fold": contents.is_scored_by_fold,
        "overall": tests[tests.scope == ("all" if len(contents.leading) > 1 else "drug")],
        "by_drug": tests[tests.scope == "drug"],
        "by_line": read_table(contents.out.line_scores).groupby("method").spearman.mean(),
    }
    return Section("comparison", "Methods", values)


@section(position=40)
def calibration(contents: Contents) -> Section:
    """Build the section on the intervals' coverage."""
    values = {"coverage": contents.calibration.query("scope == 'all'"), "ranks": contents.ranks}
    return Section("calibration", "Calibration", values)


@section(position=70)
def convergence(contents: Contents) -> Section:
    """Build the section that lists the fits that did not converge."""
    scores = contents.scores
    values = {"scores": scores, "unconverged": scores[~scores.converged], "ranks": contents.ranks}
    return Section("fits", "Convergence", values)
