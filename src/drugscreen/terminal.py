"""What a run shows: what was read, warnings, one progress bar, and the results."""

import sys
from pathlib import Path

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn
from rich.table import Table
from rich.text import Text

from drugscreen.pipeline.launch import Ending, Event, follow
from drugscreen.store.files import read_json
from drugscreen.store.layout import Layout

_MOST_WARNINGS, _MOST_DRUGS = 8, 5
_JOB_COST = 1.5  # in the seconds of `Method.seconds`
_DOING = {
    "download": "Downloading",
    "simulate": "Simulating",
    "cohort": "Reading",
    "transfer_samples": "Reading",
    **dict.fromkeys(("fit", "train_model", "one_fit", "one_model", "transfer_fit"), "Fitting"),
}


def show_run(arguments: list[str], account: bool = True) -> tuple[Ending, Layout | None]:
    """Run Snakemake quietly. Without `account`, what was read is left for the run to print."""
    terminal = _Terminal(account)
    with terminal.progress:
        ending = follow(arguments, terminal.show)
    if not ending.status:
        if ending.last("started") or ending.last("idle"):
            terminal.conclude(idle=bool(ending.last("idle")))
        else:  # a dry run, --unlock, --report and the like speak for themselves
            sys.stderr.write(ending.said)
    return ending, terminal.out


def _plain(text: object, style: str = "") -> Text:
    """A user's text is neither markup nor control codes."""
    return Text("".join(c if c.isprintable() or c == "\n" else " " for c in str(text)), style)


class _Terminal:
    def __init__(self, account: bool) -> None:
        self.console = Console(stderr=True, force_jupyter=False, highlight=False, soft_wrap=True)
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
        self.account, self.started, self.steps, self.warnings = (
            account,
            False,
            set[str](),
            set[str](),
        )
        self.planned, self.fitted, self.jobs = 0.0, 0.0, (0, 0)

    def show(self, event: Event) -> None:
        match event["kind"]:
            case "results":
                folder = Path(event["folder"])
                self.out = Layout(
                    folder.relative_to(Path.cwd()) if folder.is_relative_to(Path.cwd()) else folder
                )
            case "started":
                self.started = True
                self.progress.update(self.bar, visible=True)
            case "step":
                self.steps.add(event["name"])
            case "planned":
                self.planned += event["cost"]
            case "fitted":
                self.fitted += event["cost"]
            case "jobs":
                self.jobs = event["done"], event["total"]
            case "job":
                self.progress.update(self.bar, description=_DOING.get(event["rule"], "Reporting"))
                if (
                    self.started
                    and event["rule"] not in ("download", "simulate", "cohort")
                    and "cohort" in self.steps
                ):
                    self._account()
            case "warning" if event["rule"] != "cohort":
                self._warn(event["text"])
        if (
            self.steps & {"fit", "train_model", "transfer_fit", "dense_grid"} and self.jobs[1]
        ):  # the drugs are known
            done, total = (_JOB_COST * count for count in self.jobs)
            total += max(self.planned, self.fitted)
            self.progress.update(self.bar, completed=done + self.fitted, total=total)

    def _warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.add(text)
            if len(self.warnings) <= _MOST_WARNINGS:
                self.console.print(_plain(text, "yellow" * text.startswith("Warning")))

    def _account(self) -> None:
        if not (self.account and self.out and self.out.cohort.exists()):
            return
        self.account, cohort = False, read_json(self.out.cohort)
        for heading, lines in cohort["confirm"].items():
            shown = [line for line in lines if not line.startswith("Warning")]
            more = [f"{len(shown) - 3} more are in {self.out.check}."] * (len(shown) > 4)
            for k, line in enumerate(shown[: 3 if more else 4] + more):
                self.console.print(Text(f"{'' if k else heading:<10}", "bold"), _plain(line))
        for note in cohort["notes"]:
            if note.startswith("Warning"):
                self._warn(note)

    def conclude(self, idle: bool) -> None:
        if not (out := self.out):
            return
        if "cohort" in self.steps:
            self._account()
        say = self.console.print
        if len(self.warnings) > _MOST_WARNINGS:
            say(_plain(f"{len(self.warnings) - _MOST_WARNINGS} more warnings are in {out.logs}."))
        if "compare" in self.steps and out.ranks.exists():
            self._results(out)
        if idle:
            say("Nothing to be done: all was up to date.")
        for step, name, path in (
            ("train_model", "Models", out.models),
            ("transfer_report", "New samples", out.transfer.report),
            ("html_report", "Report", out.report),
        ):
            if step in self.steps and path.exists():
                say(Text(f"{name}:", "bold"), _plain(path))

    def _results(self, out: Layout) -> None:
        from drugscreen.learn.methods import METHODS
        from drugscreen.store.tables import read_table

        ranks, summary = read_table(out.ranks), read_table(out.summary)
        best = summary[summary.method == ranks.method[0]].nlargest(_MOST_DRUGS, "mean_r")
        scores = {"Mean r": "mean_r", "R²": "r2"}
        if "auroc" in ranks and ranks.auroc.notna().any():
            scores["AUROC"] = "auroc"
        for title, names, rows in (
            ("Method, on held-out lines", [METHODS[name].label for name in ranks.method], ranks),
            ("Best predicted drugs", best.drug, best),
        ):
            table = Table(title, box=None, pad_edge=False)
            table.columns[0].min_width = 26
            for heading in scores:
                table.add_column(heading, justify="right")
            for name, values in zip(names, rows[list(scores.values())].to_numpy(), strict=True):
                table.add_row(_plain(name), *(f"{value:.2f}" for value in values))
            self.console.print()
            self.console.print(table)
        self.console.print()
