"""The report: one HTML file that opens offline."""

from drugscreen.report.contents import Contents
from drugscreen.report.html import render, render_part
from drugscreen.report.sections import build_sections
from drugscreen.settings import Settings
from drugscreen.sources.locations import study_label
from drugscreen.store.files import write_text
from drugscreen.store.layout import Layout


def write_report(out: Layout, settings: Settings) -> None:
    """Build every section, and write report.html."""
    contents = Contents(out, settings)
    common = {"out": out, "config": settings, "cohort": contents.cohort, "method": contents.method}
    sections = build_sections(contents)
    bodies = {
        section.name: render_part(f"sections/{section.name}.html.j2", **common, **section.values)
        for section in sections
    }
    scripts = [script for section in sections for script in section.scripts]
    page = render(
        "report.html.j2", scripts, label=study_label(settings), sections=sections, bodies=bodies
    )
    write_text(out.report, page)
