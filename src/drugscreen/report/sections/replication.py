"""Under the paper's protocol, the report opens with its Figure 3 and its claims."""

from drugscreen.evaluate.paper_study import example_folder, shows_figure3
from drugscreen.learn.fit_catalog import FitCatalog
from drugscreen.report.brief import replication_headline
from drugscreen.report.contents import Contents
from drugscreen.report.sections import Section, section
from drugscreen.store.tables import read_table


@section(position=-10)
def replication(contents: Contents) -> Section | None:
    """Build the section with Figure 3 and the paper's claims, under the paper's protocol."""
    out = contents.out
    if contents.settings.protocol != "paper":
        return None
    if not (out.has("replication") and out.replication.exists()):  # a caller made only the page
        return None
    claims, panels = read_table(out.replication), None
    if shows_figure3(contents.settings):
        panels = out.figure(
            f"figure3bcd/{example_folder(FitCatalog(out, contents.settings), out.summary)}"
        )
    values = {
        "by_fold": contents.is_scored_by_fold,
        "claims": claims,
        "headline": replication_headline(list(claims.status), claims.study[0]),
        "converged": contents.scores.converged.all(),
        "panels": panels,
    }
    return Section("replication", None, values)
