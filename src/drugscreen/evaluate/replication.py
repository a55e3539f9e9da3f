"""replication.tsv: the paper's claims beside this run."""

from pathlib import Path

import pandas as pd

from drugscreen.cohort.genes.features import FeatureKind
from drugscreen.cohort.stored import Cohort
from drugscreen.evaluate.claims import CLAIMS, Claim, NotTestableError, Observed
from drugscreen.evaluate.paper_study import THE_PAPERS_STUDY, Status, what_was_run
from drugscreen.settings import Settings
from drugscreen.store.files import read_npz
from drugscreen.store.layout import Layout
from drugscreen.store.tables import read_table, write_table


def check_claims(out: Layout, settings: Settings, example_grid: Path | None) -> None:
    """Write replication.tsv. `example_grid` is the dense grid of the drug in Figure 3b–d."""
    cohort = Cohort(out)
    study = what_was_run(cohort, read_table(out.cell_lines), settings)
    run = Observed(
        genes=int((cohort.kinds == FeatureKind.EXPRESSION).sum()),
        lines=len(cohort.lines),
        compounds=len(cohort.drugs),
        summary=read_table(out.summary),
        scores=read_table(out.scores),
        highest_tau=settings.tau_max,
        example_grid=read_npz(example_grid) if example_grid else None,
    )
    write_table(out.replication, replication_table(run, study))


def replication_table(run: Observed, study: str) -> pd.DataFrame:
    """Return a row for each claim. `study` says whether the run is the paper's own."""
    rows = [
        (claim.name, claim.paper, *_judged(claim, run, study), claim.rule, study)
        for claim in CLAIMS
    ]
    return pd.DataFrame(rows, columns=["claim", "paper", "this_run", "status", "rule", "study"])


def _judged(claim: Claim, run: Observed, study: str) -> tuple[str, str]:
    try:
        found, holds = claim.judge(run)
    except NotTestableError as reason:
        return str(reason), Status.NOT_TESTED.value
    if study == THE_PAPERS_STUDY:
        return found, (Status.REPRODUCED if holds else Status.DIFFERS).value
    return found, (Status.HOLDS if holds else Status.DOES_NOT_HOLD).value
