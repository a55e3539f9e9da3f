"""How the files were read, and what the results were made from."""

from drugscreen.report.contents import Contents
from drugscreen.report.credits import credits_of
from drugscreen.report.sections import Section, section
from drugscreen.report.wording.study_methods import study_methods
from drugscreen.store.files import read_json
from drugscreen.store.tables import read_table


@section(position=60)
def data(contents: Contents) -> Section:
    """Build the section on how the files were read and matched."""
    cohort, lines = contents.cohort, read_table(contents.out.cell_lines)
    listed = {line for under_heading in cohort.checklist.values() for line in under_heading}
    values = {
        "notes": [note for note in cohort.notes if note not in listed],
        "unmatched": lines[~lines.matched & (lines.response_name != "")],
    }
    return Section("data", "Data", values)


@section(position=75)
def methods_paragraph(contents: Contents) -> Section:
    """Build the paragraph that says what this run did, for a paper's methods section."""
    return Section("cite", "Cite", {"text": study_methods(contents)})


@section(position=80)
def provenance(contents: Contents) -> Section:
    """Build the section on versions, checksums and credits."""
    values = {
        "provenance": read_json(contents.out.provenance),
        "credits": credits_of(contents.out, contents.settings),
    }
    return Section("provenance", "Provenance", values)
