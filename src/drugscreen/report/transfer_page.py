"""The report's page on new samples."""

from typing import Any

from drugscreen.readers.sources import file_name, study_label
from drugscreen.report.figures.cohorts import cohorts
from drugscreen.report.figures.style import save, use_style
from drugscreen.report.findings import transfer_finding
from drugscreen.report.html import render
from drugscreen.settings import Settings
from drugscreen.store.files import read_json, read_npz, write_text
from drugscreen.store.layout import Layout
from drugscreen.store.tables import read_table


def write_transfer_report(out: Layout, settings: Settings) -> None:
    use_style(settings)
    stored = read_npz(out.transfer.samples)
    places = [stored[key] for key in ("training", "before", "after")]
    save(cohorts(places, stored["outside_training"], stored["harmonized"][0]), out.transfer.figure)
    page = render(
        "transfer.html.j2", label=study_label(settings), new=transfer_section(out, settings)
    )
    write_text(out.transfer.report, page)


def transfer_section(out: Layout, settings: Settings) -> dict[str, Any]:
    scores, stored = read_table(out.transfer.scores), read_npz(out.transfer.samples)
    keys = "cell_line", "tissue", "distance", "outside_training"
    return {
        "name": file_name(settings.new_expression or ""),
        "finding": transfer_finding(scores, stored["outside_training"]),
        "notes": read_json(out.transfer.account)["notes"],
        "scores": scores,
        "samples": sorted(
            zip(*(stored[key].tolist() for key in keys), strict=True),
            key=lambda s: (not s[3], -s[2]),
        ),
        "figure": out.transfer.figure,
        "level": settings.confidence_level,
    }
