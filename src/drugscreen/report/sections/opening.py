"""What the report opens with: the answers, and whatever should make a reader wary."""

from drugscreen.core.notes import Code, Note
from drugscreen.report.contents import Contents
from drugscreen.report.sections import Section, section
from drugscreen.report.wording.answers import what_is_confirmed, what_next, which_drugs, which_genes
from drugscreen.report.wording.findings import finding
from drugscreen.sources.locations import study_label


@section(position=-20)
def subtitle(contents: Contents) -> Section:
    """Build the line under the title, which says what was run."""
    values = {
        "label": study_label(contents.settings),
        "folds_run": contents.folds_run,
        "n_folds": contents.n_folds,
    }
    return Section("subtitle", None, values)


@section(position=0)
def opening(contents: Contents) -> Section:
    """Build the answers: which drugs, which genes, and what to do next."""
    settings, drugs, found = contents.settings, contents.leading, contents.found
    headline = None
    if settings.protocol == "paper":  # its question is which method is best
        level = settings.confidence_level
        headline = finding(contents.ranks, contents.comparisons, len(drugs), level)
    confirmed = None
    if settings.reference:
        confirmed = what_is_confirmed(contents.signatures, contents.resembles)
    values = {
        "headline": headline,
        "which_drugs": which_drugs(drugs, every_fold=contents.folds_run == contents.n_folds),
        "which_genes": which_genes(found, drugs, settings.false_discovery_rate, contents.leads),
        "confirmed": confirmed,
        "what_next": what_next(drugs, not contents.leads.empty, settings),
        "relations": list(filter(_shapes_the_verdicts, contents.cohort.notes)),
        "fits": len(contents.scores),
        "unconverged": int((~contents.scores.converged).sum()),
    }
    return Section("opening", None, values)


def _shapes_the_verdicts(note: Note) -> bool:
    return note.code in (Code.GROUPS, Code.BATCHES) or (note.code is Code.TWINS and note.is_warning)
