"""The files that were made by releases which kept no ledger of them."""

from collections.abc import Iterator
from pathlib import Path

from drugscreen.pipeline.records import StepRecord
from drugscreen.store import ledger
from drugscreen.store.files import checksum, is_stamped
from drugscreen.store.layout import Layout
from drugscreen.store.ledger import ANY_CONTENT, Made

UNLISTED = "unlisted"  # the ledger of the files that are known only by their names
_RECORDED = "earlier"  # and of those that a step's record lists

# Earlier releases named a job's log as its record, but for these.
_LOG_OF_RECORD = {"write_report": "report", "train": "train_model", "dense_grid": "grid"}
# What each step wrote and no record listed. The step's log or record shows that it ran.
# {kind} is png and pdf, and {drug} each drug that has fits.
_WRITTEN_BY = {
    "simulate": "simulated/simulated_*",
    "annotate": "data/annotation.tsv",
    "collect": "predictions.tsv scores.tsv summary.tsv tuning.tsv",
    "compare": "comparisons.tsv ranks.tsv calibration.tsv line_scores.tsv",
    "biomarkers": "biomarkers.tsv",
    "neighbours": "neighbours.tsv",
    "provenance": "provenance.json",
    "figures": "figures/figure3a.{kind} figures/comparison.{kind} figures/calibration.{kind} "
    "figures/drugs/{drug}.{kind}",
    "workbook": "tables.xlsx",
    "html_report": "report.html",
    "report": "report.html figures/classes/calibration.{kind} figures/curves/sample.{kind}",
    "paper_figures": "figures/figure[12].{kind} figures/figureS1.{kind}",
    "figure3bcd": "figures/figure3bcd/{drug}.{kind}",
    "supplement": "figures/figureS[23].{kind}",
    "transfer_samples": "transfer/genes.tsv",
    "transfer_fit": "transfer/work/fold*.tsv",
    "transfer_scores": "transfer/predictions.tsv transfer/scores.tsv transfer/account.json",
    "transfer_report": "transfer/report.html transfer/cohorts.{kind}",
}
# And what was written together with a file that has our format's version.
_WRITTEN_WITH = {
    "data/cohort.json": "data/cohort.json data/expression.npy data/identities.json data/check.txt "
    "data/drugs.tsv data/cell_lines.tsv data/genes.tsv",
    "doses/wells.json": "plates.tsv curves.tsv curves.html doses/wells.tsv doses/wells.json "
    "doses/viability.tsv doses/viability.json doses/shapes.tsv doses/outliers.tsv "
    "doses/drugs.tsv doses/curves.json",
}
# These jobs left a log, with no record or before they failed.
_LOGS = (
    *_WRITTEN_BY, "check", "download", "public_data", "train", "train_model", "grid", "wells",
    "normalise", "fit_curves", "curves_page", "shared_genes", "rank_fit", "judge_drugs",
    "rank_drugs", "ranking_page",
)  # fmt: skip


class Ownership:
    """All that drugscreen has made in a results folder, whichever release made it."""

    def __init__(self, out: Layout) -> None:
        self._out, self._entered = out, ledger.read_ledger(out)
        self._earlier: dict[str, Made] = {}
        self.made = {path: set(contents) for path, contents in self._entered.items()}
        if not (out.ledger / f"{UNLISTED}.jsonl").exists():
            self._add(_RECORDED, recorded_outputs(out))
            self._add(UNLISTED, _unlisted_outputs(out, self.made))

    def _add(self, name: str, files: Made) -> None:
        self._earlier[name] = files
        for path, contents in files.items():
            self.made.setdefault(path, set()).update(contents)

    def adopt(self) -> None:
        """Enter an earlier release's files in the ledger, before a run replaces their records."""
        for name, files in self._earlier.items():
            ledger.enter_new(self._out, name, files, self._entered)
        self._earlier = {}


def recorded_outputs(out: Layout) -> Made:
    """Return the outputs that the steps' records list, and their jobs' logs."""
    made: Made = {}
    for path in filter(is_stamped, out.records.rglob("*.json")):
        if record := StepRecord.read(path):
            for name, content in (record.outputs or {}).items():
                made.setdefault(out.root / name, set()).add(content)
        step, *job = path.relative_to(out.records).with_suffix("").parts
        log_file = "/".join([_LOG_OF_RECORD.get(step, step), *job]) + ".log"
        made[out.logs / log_file] = {ANY_CONTENT}
    return made


def _unlisted_outputs(out: Layout, known: Made) -> Made:
    """Return the files, beyond the `known` ones, that an earlier release wrote by their names."""
    patterns = [
        written
        for name, written in _WRITTEN_WITH.items()
        if out.root / name not in known and is_stamped(out.root / name)
    ]
    logs: list[Path] = []
    if any(map(is_stamped, [*out.runs.glob("*.json"), *out.records.glob("*.json")])):
        patterns += [written for step, written in _WRITTEN_BY.items() if _has_run(out, step)]
        logs += [path for step in _LOGS for path in _files_of(out.logs / step, ".log")]
        logs += [*out.root.glob("fits/*/fold*/*.log"), out.response_at_hand]
    files = [path for path in _matching(out, " ".join(patterns).split()) if path not in known]
    made: Made = {path: {checksum(path)} for path in files}
    return made | {path: {ANY_CONTENT} for path in logs if path.is_file()}


def _has_run(out: Layout, step: str) -> bool:
    return bool(_files_of(out.logs / step, ".log") or _files_of(out.records / step, ".json"))


def _files_of(step: Path, suffix: str) -> list[Path]:
    """List a step's logs or records: one file, or a folder of them."""
    return list(filter(Path.is_file, [step.with_suffix(suffix), *step.rglob(f"*{suffix}")]))


def _matching(out: Layout, patterns: list[str]) -> Iterator[Path]:
    drugs = [path.name for path in out.root.glob("fits/*")] or [""]
    filled = {
        pattern.format(kind=kind, drug=drug)
        for pattern in patterns
        for kind in ("png", "pdf")
        for drug in drugs
    }
    for pattern in filled:
        yield from filter(Path.is_file, out.root.glob(pattern))
