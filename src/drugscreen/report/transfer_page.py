"""The page on new samples."""

from drugscreen.report.credits import credits_of
from drugscreen.report.figures.cohorts import cohorts
from drugscreen.report.figures.style import save, use_style
from drugscreen.report.html import render
from drugscreen.report.sections.new_samples import transfer_section
from drugscreen.settings import Settings
from drugscreen.sources.locations import Inputs, study_label
from drugscreen.store.files import write_text
from drugscreen.store.layout import Layout
from drugscreen.transfer.harmonize import all_done
from drugscreen.transfer.prepared import PreparedSamples


def write_transfer_report(out: Layout, settings: Settings, inputs: Inputs) -> None:
    """Draw the new samples among the training lines, and write transfer/report.html."""
    use_style(settings)
    samples = PreparedSamples.read(out.transfer.samples)
    done = all_done(samples.sheet.harmonized)
    figure = cohorts(samples.places, samples.sheet.outside_training, done)
    save(figure, out.transfer.figure)
    new = transfer_section(out, settings)
    label, credits = study_label(settings), credits_of(out, settings)
    page = render("transfer.html.j2", label=label, new=new, credits=credits, inputs=inputs)
    write_text(out.transfer.report, page)
