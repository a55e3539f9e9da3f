"""The report: one HTML file that opens offline. Each section adds itself, with `@section`."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib.resources import files
from typing import Any

import numpy as np
import pandas as pd

from drugscreen.cohort.drugs import targets
from drugscreen.cohort.study_design import OUTSIDE_SUBSET
from drugscreen.core.matrix import Wells
from drugscreen.core.notes import Code, Note, stored_notes
from drugscreen.datasets.locations import Inputs, file_name, study_label
from drugscreen.doses.steps import stored_curves, stored_normalised, stored_shifts
from drugscreen.evaluate.paper_study import example_drug_id, shows_figure3
from drugscreen.evaluate.verdicts import USEFUL_R
from drugscreen.models.catalog import FitCatalog
from drugscreen.models.registry import METHODS, label_of
from drugscreen.report.brief import replication_headline
from drugscreen.report.contents import Contents
from drugscreen.report.curves_page import curve_scripts, curve_values
from drugscreen.report.explorer import page_data
from drugscreen.report.figures.overview import cohorts
from drugscreen.report.figures.style import save, use_style
from drugscreen.report.findings import (
    drug_names_and_absences,
    finding,
    lead_in_brief,
    method_findings,
    transfer_finding,
    what_is_confirmed,
    what_next,
    which_drugs,
    which_genes,
)
from drugscreen.report.html import Column, LongTable, read_scripts, render, render_part
from drugscreen.report.methods_text import credits_of, study_methods
from drugscreen.report.pictures import chosen_curves
from drugscreen.samples.harmonize import all_done
from drugscreen.samples.prepared import PreparedSamples
from drugscreen.settings import Settings
from drugscreen.store.files import read_json, write_text
from drugscreen.store.layout import Layout
from drugscreen.store.tables import read_table

_PLOTLY = files("plotly") / "package_data/plotly.min.js"


@dataclass(frozen=True)
class Section:
    """A part of the report: its template's name and values, and the scripts that it needs."""

    name: str  # of its template in templates/sections/, and its anchor in the page
    link: str | None  # its entry in the page's menu; with none, it stands above the menu
    values: dict[str, Any]  # for its template
    scripts: Sequence[str] = ()
    needs_scripts: bool = False


Builder = Callable[[Contents], Section | None]
_BUILDERS: dict[int, Builder] = {}


def section(position: int) -> Callable[[Builder], Builder]:
    """Add a section to the report. Its function returns None if it has nothing to show."""

    def add(builder: Builder) -> Builder:
        if _BUILDERS.setdefault(position, builder).__qualname__ != builder.__qualname__:
            raise ValueError(f"two sections have the position {position}")
        return builder

    return add


def _build_sections(contents: Contents) -> list[Section]:
    """Return every section that has something to show, in the order of the page."""
    built = (_BUILDERS[position](contents) for position in sorted(_BUILDERS))
    return [one for one in built if one]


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
            f"figure3bcd/{example_drug_id(FitCatalog(out, contents.settings), out.summary)}"
        )
    values = {
        "by_fold": contents.is_scored_by_fold,
        "claims": claims,
        "headline": replication_headline(list(claims.status), claims.study[0]),
        "converged": contents.scores.converged.all(),
        "panels": panels,
    }
    return Section("replication", None, values)


@section(position=10)
def drugs(contents: Contents) -> Section:
    """Build the table of drugs, and the view of one drug."""
    known = targets(contents.out, contents.settings, list(contents.leading.drug))
    synonyms, absent = drug_names_and_absences(
        contents.out, contents.settings, contents.cohort, list(contents.leading.drug)
    )
    values = {
        "synonyms": synonyms,
        "absent": absent,
        "leading": contents.leading,
        "targets": known,
        "leads": {lead.drug: lead_in_brief(lead) for lead in contents.leads.itertuples()},
        "found": contents.found.drug.value_counts().to_dict(),
        "useful_r": USEFUL_R,
        "data": page_data(contents, known),
    }
    scripts = read_scripts("plots.js", "explorer.js", "lookup.js")
    return Section("drugs", "Drugs", values, [_PLOTLY.read_text(encoding="utf-8"), *scripts])


@section(position=20)
def lookup(contents: Contents) -> Section:
    """Build the look-up of genes and lines. It shares the drugs' scripts and data."""
    return Section("lookup", "Genes and lines", {}, needs_scripts=True)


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
        "has_models": contents.method in METHODS,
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


@section(position=55)
def curves(contents: Contents) -> Section | None:
    """Build the section on plates and curves, if the screen had wells."""
    out = contents.out
    if not contents.cohort.has_wells:
        return None
    normalised, fitted = stored_normalised(out.doses), stored_curves(out.doses)
    settings = contents.settings
    shifts = stored_shifts(out.doses) if settings.compare_to else None
    is_chosen = chosen_curves(fitted.table, shifts, settings.figure_lines)
    values = curve_values(out.doses, normalised, fitted, shifts, is_chosen)
    values["packed"]["study_lines"] = _lines_of_the_study(
        normalised.wells, read_table(out.cell_lines)
    )
    notes = fitted.notes + (shifts.notes if shifts else [])
    return Section("curves", "Curves", values | {"notes": notes}, curve_scripts())


def _lines_of_the_study(wells: Wells, lines: pd.DataFrame) -> list[tuple[str, list[int]]]:
    """Return each study line's positions among the wells' lines, which may have other labels."""
    lines = lines[lines.matched]
    labels = max(
        [*wells.lines.values(), wells.line_names],
        key=lambda spellings: lines.response_name.isin(spellings).sum(),
    )
    places = defaultdict(list)
    for k, (label, name) in enumerate(zip(labels, wells.line_names, strict=True)):
        for spelling in {label, name}:
            places[spelling].append(k)
    return [
        (line, sorted({k for name in spellings for k in places[name]}))
        for line, spellings in lines.groupby("cell_line").response_name
    ]


@section(position=50)
def new_samples(contents: Contents) -> Section | None:
    """Build the section on new samples, if the run has any."""
    if not contents.settings.new_expression:
        return None
    return Section("new", "New samples", {"new": transfer_section(contents.out, contents.settings)})


def transfer_section(out: Layout, settings: Settings) -> dict[str, Any]:
    """Return what the template on new samples shows, in the report and on its own page."""
    scores = read_table(out.transfer.scores)
    predictions = read_table(out.transfer.predictions).sort_values("cell_line", kind="stable")
    sheet = PreparedSamples.read(out.transfer.samples).sheet
    columns = sheet.cell_line, sheet.tissue, sheet.distance, sheet.outside_training
    samples = zip(*(column.tolist() for column in columns), strict=True)

    def strangest_first(sample: tuple[Any, ...]) -> tuple[bool, float]:
        *_, distance, outside = sample
        return not outside, -distance

    return {
        "name": file_name(settings.new_expression or ""),
        "finding": transfer_finding(scores, sheet.outside_training),
        "notes": stored_notes(read_json(out.transfer.notes)),
        "scores": scores,
        "prediction_table": _prediction_table(predictions),
        "samples": sorted(samples, key=strangest_first),
        "figure": out.transfer.figure,
        "level": settings.confidence_level,
    }


def _prediction_table(predictions: pd.DataFrame) -> LongTable:
    limits: list[Column] = []
    for end in ("lower", "upper"):
        if (marks := predictions[f"{end}_bound"]).ne("").any():
            limits.append((f"{end.capitalize()} is", marks, None))
        limits.append((end.capitalize(), predictions[end], "digits"))
    return LongTable(
        ("Sample", predictions.cell_line, None),
        ("Drug", predictions.drug, None),
        ("Method", (label_of(method) for method in predictions.method), None),
        ("Predicted", predictions.predicted, "digits"),
        *limits,
        ("Flagged", np.where(predictions.outside_training, "yes", ""), None),
    )


@section(position=60)
def data(contents: Contents) -> Section:
    """Build the section on how the files were read and matched."""
    cohort, lines = contents.cohort, read_table(contents.out.cell_lines)
    listed = {line for under_heading in cohort.checklist.values() for line in under_heading}
    values = {
        "notes": [note for note in cohort.notes if note not in listed],
        "unmatched": lines[
            ~lines.matched & (lines.response_name != "") & (lines.match != OUTSIDE_SUBSET)
        ],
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


def write_report(out: Layout, settings: Settings) -> None:
    """Build every section, and write report.html."""
    contents = Contents(out, settings)
    common = {"out": out, "config": settings, "cohort": contents.cohort, "method": contents.method}
    sections = _build_sections(contents)
    bodies = {
        section.name: render_part(f"sections/{section.name}.html.j2", **common, **section.values)
        for section in sections
    }
    scripts = [script for section in sections for script in section.scripts]
    page = render(
        "report.html.j2", scripts, label=study_label(settings), sections=sections, bodies=bodies
    )
    write_text(out.report, page)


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
