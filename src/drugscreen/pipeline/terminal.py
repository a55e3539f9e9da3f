"""What a run shows: what was read, warnings, one progress bar, and the results."""

import sys
from collections.abc import Collection
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn
from rich.text import Text

from drugscreen.cohort.stored import CohortDescription
from drugscreen.core.matrix import IN_FULL
from drugscreen.core.notes import Code, Level, Note
from drugscreen.models.catalog import FitCatalog
from drugscreen.models.registry import Family
from drugscreen.pipeline.launch import Ending, Event, command, config_file, follow
from drugscreen.report.brief import (
    plain,
    ranking_in_brief,
    reference_in_brief,
    replication_in_brief,
    results_in_brief,
)
from drugscreen.settings import load_settings
from drugscreen.store.layout import DosesLayout, Layout

_MOST_WARNINGS = 8
_MOST_LINES = 4  # under one heading of the checklist
_UP_TO_THE_COHORT = {
    "download",
    "public_data",
    "simulate",
    "detect_wells",
    "wells",
    "normalise",
    "fit_curves",
    "compare_curves",
    "curves_page",
    "intersect_lines",
    "filter_compounds",
}
_DOING = {
    "download": "Downloading",
    "public_data": "Downloading",
    "simulate": "Simulating",
    **dict.fromkeys(("detect_wells", "wells", "normalise", "transfer_samples"), "Reading"),
    **dict.fromkeys(("intersect_lines", "filter_compounds"), "Reading"),
    "select_genes": "Selecting",
    "fit_curves": "Fitting",
    "shared_genes": "Reading",
    "rank_fit": "Fitting",
    "judge_drugs": "Scoring",
    "rank_drugs": "Ranking",
    **dict.fromkeys(Family, "Fitting"),
    **dict.fromkeys(("train_model", "train_together", "copy_model", "transfer_fit"), "Fitting"),
}


def show_run(arguments: list[str], checklist: bool = True) -> tuple[Ending, Layout | None]:
    """Run Snakemake quietly. Without `checklist`, what was read is left for the run to print.

    If a job stops at a result that is out of date, the run is repeated with the remedy it gives.
    """
    terminal = _Terminal(checklist)
    with terminal.progress:
        ending = follow(arguments, terminal.show)
        if (outdated := ending.last("outdated")) and not ending.stopped_by:
            ending = follow([*arguments, "--forcerun", *outdated["rules"]], terminal.show)
    if not ending.status:
        if ending.last("started") or ending.last("idle"):
            terminal.conclude(idle=bool(ending.last("idle")))
        else:  # a dry run, --unlock, --report and the like speak for themselves
            sys.stderr.write(ending.said)
    return ending, terminal.out


def run_workflow(targets: list[str], config: dict[str, Any], cores: int | str) -> Path:
    """Run these targets for a Python program, and return the results folder."""
    catalog = FitCatalog.of(load_settings(config))  # refuses a bad setting at once
    with config_file(config) as path:
        ending, _ = show_run(command([*targets, "--cores", str(cores)], path))
    ending.raise_if_failed()
    return catalog.out.root.absolute()


def show_results(out: Layout, steps: Collection[str], method: str, protocol: str) -> None:
    """Print in brief the results of those steps that a run's targets needed."""
    console, parts = _console(), []
    if "aggregate" in steps and out.ranks.exists():
        parts += results_in_brief(out, method, protocol)
    if "neighbours" in steps and out.signatures.exists():
        parts += reference_in_brief(out)
    if "check_claims" in steps and out.replication.exists():
        parts += replication_in_brief(out)
    if "rank_drugs" in steps and out.ranking.table.exists():
        parts += ranking_in_brief(out)
    for part in parts:
        console.print()
        console.print(part)
    if parts:
        console.print()


def show_curves(checklist: dict[str, list[str]], notes: list[Note], folder: Path) -> None:
    """Print what `drugscreen curves` read, its notes, and where its results are."""
    console, out = _console(), DosesLayout(folder)
    has_shifts = any(note.code is Code.SHIFTS for note in notes)
    for heading, lines in checklist.items():
        _show_lines(console, heading, lines)
    console.print()
    for note in notes:
        console.print(plain(note, "yellow" if note.is_warning else ""))
    console.print()
    tables = [out.curves, out.experiments, *([out.shifts] if has_shifts else []), out.plates]
    _show_lines(console, "Tables", [", ".join(map(str, tables))])
    _show_lines(console, "Workbook", [str(out.workbook)])
    if any(out.figures.glob("*.pdf")):
        _show_lines(console, "Figures", [str(out.figures)])
    _show_lines(console, "Page", [str(out.page)])


def _console() -> Console:
    return Console(stderr=True, force_jupyter=False, highlight=False, soft_wrap=True)


def _show_lines(console: Console, heading: str, lines: list[str]) -> None:
    for k, line in enumerate([] if heading == IN_FULL else lines):
        console.print(Text(f"{'' if k else heading:<10}", "bold"), plain(line))


class _Terminal:
    def __init__(self, checklist: bool) -> None:
        self.console = _console()
        columns = TextColumn("{task.description:<11}"), BarColumn(), TaskProgressColumn()
        self.progress = Progress(
            *columns,
            TimeRemainingColumn(compact=True),
            TextColumn("left"),
            console=self.console,
            transient=True,
            speed_estimate_period=600,
            disable=not self.console.is_terminal,
        )
        self.bar = self.progress.add_task("Starting", total=None, visible=False)
        self.out: Layout | None = None
        self.shows_checklist = checklist
        self.method = self.protocol = ""
        self.started = False
        self.steps: set[str] = set()  # all that the targets need, whether outdated or not
        self.notes: dict[Level, set[str]] = {level: set() for level in Level}
        self.knows_the_drugs = False  # until then, the number of jobs is not final

    def show(self, event: Event) -> None:
        match event["kind"]:
            case "results":
                folder = Path(event["folder"])
                if folder.is_relative_to(Path.cwd()):
                    folder = folder.relative_to(Path.cwd())
                self.out = Layout(folder)
                self.method, self.protocol = event["method"], event["protocol"]
            case "started":
                self.started = True
                self.progress.update(self.bar, visible=True)
            case "steps":
                self.steps.update(event["names"])
            case "jobs" if self.knows_the_drugs:
                self.progress.update(self.bar, completed=event["done"], total=event["total"])
            case "job":
                otherwise = "Fitting" if event["rule"].startswith("extra_") else "Reporting"
                self.progress.update(self.bar, description=_DOING.get(event["rule"], otherwise))
                if self.started and event["rule"] not in _UP_TO_THE_COHORT:
                    self.knows_the_drugs = True
                    self._show_checklist()
            case "warning" if event["rule"] != "filter_compounds":  # those follow the checklist
                self._warn(event["text"], Level(event["level"]))

    def _warn(self, text: str, level: Level) -> None:
        """Print a note once. Each level has its own limit, so that news never hides a warning."""
        if text not in self.notes[level]:
            self.notes[level].add(text)
            if len(self.notes[level]) <= _MOST_WARNINGS:
                self.console.print(plain(text, "yellow" if level is Level.WARNING else ""))

    def _show_checklist(self) -> None:
        out = self.out
        is_wanted = self.shows_checklist and "filter_compounds" in self.steps
        if not (is_wanted and out and out.cohort.exists()):
            return
        self.shows_checklist, cohort = False, CohortDescription.read(out.cohort)
        for heading, lines in cohort.checklist.items():
            shown = [line for line in lines if line not in cohort.warnings]
            if len(shown) > _MOST_LINES:
                kept = shown[: _MOST_LINES - 1]
                shown = [*kept, f"{len(shown) - len(kept)} more are in {out.check}."]
            _show_lines(self.console, heading, shown)
        for note in cohort.warnings:
            self._warn(note, note.level)

    def conclude(self, idle: bool) -> None:
        if not (out := self.out):
            return
        self._show_checklist()
        say = self.console.print
        if unshown := sum(max(len(texts) - _MOST_WARNINGS, 0) for texts in self.notes.values()):
            say(plain(f"{unshown} more warnings are in {out.logs}."))
        show_results(out, self.steps, self.method, self.protocol)
        if idle:
            say("Nothing to be done: all was up to date.")
        for step, name, path in (
            ("curves_page", "Curves", out.doses.page),
            ("train", "Models", out.models),
            ("transfer_report", "New samples", out.transfer.report),
            ("rank_drugs", "Table", out.ranking.table),
            ("ranking_page", "Page", out.ranking.page),
            ("report", "Report", out.report),
        ):
            if step in self.steps and path.exists():
                say(Text(f"{name}:", "bold"), plain(path))
