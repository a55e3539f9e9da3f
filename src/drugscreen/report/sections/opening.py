"""What the report opens with: the findings, and whatever should make a reader wary."""

from drugscreen.readers.sources import study_label
from drugscreen.report.contents import Contents
from drugscreen.report.findings import findings
from drugscreen.report.sections import Section, section


@section(position=0)
def opening(contents: Contents) -> Section:
    sentences = findings(
        contents.ranks,
        contents.comparisons,
        contents.leading,
        contents.calibration,
        contents.genes,
        contents.settings.confidence_level,
    )
    values = {
        "label": study_label(contents.settings),
        "findings": sentences,
        "fits": len(contents.scores),
        "unconverged": int((~contents.scores.converged).sum()),
    }
    return Section("opening", None, values)
