"""What each step depends on, and the stamp that says what its outputs were made from.

A step has the name of its rule. Its code is called from workflow/scripts/<name>.py.

Snakemake redoes a step whose params have changed. It cannot once `.snakemake/` is lost, or after
--touch, so whatever reads a step's outputs also checks their stamp.
"""

import contextlib
import logging
import time
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from itertools import product
from pathlib import Path
from typing import Any, Self

from drugscreen.core.notes import InputError, OutdatedError, some
from drugscreen.datasets.locations import (
    NEW_SOURCES,
    SOURCES,
    Inputs,
    cohort_sources,
    is_provided,
    is_there,
    local_path,
    source_checksum,
    with_annotation_sources,
)
from drugscreen.datasets.secrets import hidden
from drugscreen.evaluate.paper_study import PROTOCOL_KEYS
from drugscreen.models.catalog import REFITS, FitCatalog, definition_of
from drugscreen.models.registry import Method, built_in_methods, known_methods, methods_of
from drugscreen.settings import Settings, keys_of, typed
from drugscreen.settings.keys import KEYS
from drugscreen.store.files import DamagedError, checksum, digest, on_disk, read_json, write_json
from drugscreen.store.kept import WORKING_FILES, Checksums, checksums
from drugscreen.store.layout import Layout

log = logging.getLogger(__name__)

Origin = dict[str, Any]  # a step's `revision`, its `settings`, and its `sources` by config key
Record = dict[str, Any]  # a step's stamp, or what an earlier format had in its place


_ADDED_SINCE = ("censored", "related")  # format 2, to what a fit rests on
_METHODS_SINCE = ("evidence_enet",)  # which a run of format 2 did not have among its defaults


@dataclass(frozen=True)
class Step:
    """What one step depends on: its config keys, source files, and any methods."""

    keys: tuple[str, ...]
    files: tuple[str, ...] = ()  # keys that name a file, whose content counts
    uses_methods: bool = False  # so it depends on their settings and revisions
    revision: int = 1  # raise it when the step's output changes, and it is redone
    by_digest: bool = False  # its params have a digest of its data, so other changes spare it

    def methods(self, settings: Settings) -> list[Method]:
        """Return the methods that the step may depend on. Extra ones count if it reads that key."""
        if not self.uses_methods:
            return []
        chosen = methods_of if "extra_methods" in self.keys else built_in_methods
        known = known_methods(settings)
        return [known[name] for name in chosen(settings, two_class=True)]

    def revisions(self, settings: Settings) -> list[int]:
        """Return the step's revision, followed by those of its methods."""
        return [self.revision, *(method.revision for method in self.methods(settings))]


_FITS = "choice split"
_STYLE = "style title"
_FILES = tuple(name for name, key in KEYS.items() if key.is_file)  # a page credits public ones
_OF_THE_RANKINGS_TEXT = "false_discovery_rate", "hold_out"
_ONLY_FOR_THE_FILTER = set(keys_of("compounds")) - {"min_lines", "hold_out", "protocol"}

STEPS = {
    "simulate": Step(()),
    "detect_wells": Step(keys_of("screen"), ("response",)),
    "wells": Step(keys_of("screen"), ("response",), revision=6),
    "normalise": Step(keys_of("plates"), revision=5),
    "fit_curves": Step((), revision=4),
    "compare_curves": Step(keys_of("shifts"), revision=2),
    "curves_page": Step(
        ("label", "response", "min_z_prime", *keys_of("shifts overlays style")), revision=4
    ),
    "intersect_lines": Step(
        tuple(key for key in keys_of("cohort") if key not in _ONLY_FOR_THE_FILTER),
        SOURCES,
        revision=9,
    ),
    "filter_compounds": Step(keys_of("compounds"), revision=4),
    "select_genes": Step(keys_of(f"{_FITS} folds genes")),
    "annotate": Step(keys_of("annotation download"), ("platform", "gene_info"), revision=4),
    "aggregate": Step(
        keys_of(f"{_FITS} folds extra genes comparison intervals evidence drug_names targets"),
        ("drug_aliases", "drug_targets"),
        uses_methods=True,
        revision=6,
    ),
    "check_claims": Step((*keys_of("choice"), *PROTOCOL_KEYS)),
    "neighbours": Step(
        (*keys_of("choice evidence drug_names targets"), "seed"),
        ("drug_aliases", "drug_targets"),
        revision=3,
    ),
    # The report shows every setting that its results depend on.
    "report": Step(
        tuple(key for key in KEYS if key != "results"),
        ("drug_targets", "drug_aliases"),
        uses_methods=True,
        revision=7,
    ),
    "describe_training": Step(keys_of(_FITS), uses_methods=True),
    "list_genes": Step(
        keys_of(f"{_FITS} folds biomarkers all_genes"), uses_methods=True, revision=2
    ),
    "drug_figure": Step((*keys_of(f"{_STYLE} choice"), "false_discovery_rate"), revision=5),
    "transfer_samples": Step(keys_of("samples"), NEW_SOURCES, revision=5),
    "transfer_fit": Step(keys_of(_FITS), uses_methods=True, revision=4),
    "transfer_report": Step(
        (
            *keys_of(f"{_STYLE} split transfer drug_names comparison sample_kind"),
            *_FILES,
            "protocol",
        ),
        ("drug_aliases",),
        revision=3,
    ),
    "shared_genes": Step(()),
    "rank_fit": Step(keys_of(_FITS), uses_methods=True, by_digest=True),
    "judge_drugs": Step(
        (*keys_of(f"{_FITS} comparison all_genes"), "false_discovery_rate"), uses_methods=True
    ),
    "rank_drugs": Step(
        keys_of(f"{_FITS} targets drug_names sample_kind"),
        ("drug_targets", "drug_aliases"),
        uses_methods=True,
        revision=5,
    ),
    "ranking_page": Step(
        (
            *keys_of(f"{_FITS} title intervals targets drug_names sample_kind"),
            *_OF_THE_RANKINGS_TEXT,
            *_FILES,
        ),
        ("drug_targets", "drug_aliases"),
        revision=3,
    ),
    "dense_grid": Step(keys_of("split folds genes enet bayes dense_grid"), revision=2),
    "figure3bcd": Step(keys_of(_STYLE), revision=3),
    "supplement": Step(keys_of(f"{_STYLE} choice"), revision=2),
    "paper_figures": Step(keys_of("paper style"), ("leukemia",), revision=2),
}


def settings_of(step: str, settings: Settings) -> Settings:
    """Return the settings that a step may read."""
    of_methods = (key for method in STEPS[step].methods(settings) for key in method.settings)
    return settings.only([*STEPS[step].keys, *of_methods])


def sources_of(step: str, settings: Settings) -> dict[str, str]:
    """Return the paths, URLs and public files that a step reads, by config key."""
    keys = cohort_sources(settings) if STEPS[step].files == SOURCES else STEPS[step].files
    sources = with_annotation_sources(settings)
    return {key: sources[key] for key in keys if sources[key]}


@dataclass(frozen=True)
class Stamp:
    """What a step read and wrote when it last ran."""

    step: str
    origins: dict[str, Origin]  # its own, and those of all the steps that it rests on
    inputs: Checksums
    outputs: Checksums
    written: float = field(default_factory=time.time)

    @classmethod
    def read(cls, path: Path) -> Self | None:
        """Read a stamp, or return None if it is missing or damaged."""
        try:
            return cls(**read_json(path))
        except (FileNotFoundError, DamagedError):
            return None

    def write(self, path: Path) -> None:
        """Store the stamp as JSON."""
        write_json(path, asdict(self))

    def outdated_steps(self, out: Layout, settings: Settings) -> dict[str, list[str]]:
        """Return the steps that would now be made otherwise, each with what has changed.

        A source that is not at hand, as on another machine, counts as unchanged.
        """
        found = {}
        for step, then in self.origins.items():
            now = origin(step, out, settings)
            changed = [
                key
                for part in ("settings", "sources")
                for key, value in now[part].items()
                if then[part].get(key, value) != value
            ]
            if now["revision"] != then["revision"]:
                changed.append("revision")
            if changed:
                found[step] = changed
        return found

    def last_edit(self, out: Layout, settings: Settings) -> float | None:
        """Return when one of its tables, figures or downloads was last changed, if any was."""
        sources = sources_of(self.step, settings)
        files = {out.root / name: content for name, content in self.outputs.items()}
        files = {
            path: content for path, content in files.items() if path.suffix not in WORKING_FILES
        }
        for key, content in self.origins[self.step]["sources"].items():
            if is_provided(sources.get(key, "")):
                files[on_disk(local_path(out, sources[key]))] = content
        edited = [path for path in files if path.is_file() and checksum(path) != files[path]]
        return max((path.stat().st_ctime for path in edited), default=None)

    def require_current(self, out: Layout, settings: Settings, read: Iterable[Path] = ()) -> None:
        """Raise an error if the step is outdated, or if an output that is `read` was changed."""
        if outdated := self.outdated_steps(out, settings):
            changed = some(dict.fromkeys(key for keys in outdated.values() for key in keys))
            has_fits = any(STEPS[step].uses_methods for step in outdated)
            raise OutdatedError(
                f"The results in {out.root} were made with another {changed}",
                [*outdated, *([REFITS] if has_fits else [])],
            )
        for name, content in checksums(out, read).items():
            if self.outputs.get(name, content) != content:
                problem = f"{out.root / name} has changed since it was made"
                raise OutdatedError(problem, [self.step])


def origin(step: str, out: Layout, settings: Settings) -> Origin:
    """Return what a step would now be made from, besides the outputs of other steps."""
    paths = {key: local_path(out, source) for key, source in sources_of(step, settings).items()}
    read = hidden(dict(settings_of(step, settings)))
    if extra := [method for method in STEPS[step].methods(settings) if method.entry]:
        read["code of extra_methods"] = [definition_of(one.label, one.entry) for one in extra]
    return {
        "revision": STEPS[step].revisions(settings),
        "settings": read,
        "sources": {
            key: source_checksum(key, path) for key, path in paths.items() if is_there(key, path)
        },
    }


def inputs_behind(origins: dict[str, Origin], settings: Settings) -> Inputs:
    """Return the source files of these steps, which a page names."""
    return {
        key: {"source": hidden(sources_of(step, settings)[key]), "sha256": content}
        for step, made_from in origins.items()
        for key, content in made_from["sources"].items()
    }


def step_params(step: str, stamp: Path, out: Layout, settings: Settings) -> dict[str, Any]:
    """Return the params that have Snakemake redo a step when they change.

    They are its origin, and the time of the last edit to its files. A download counts only by that
    time, since its checksum is unknown until it has come.
    """
    params = origin(step, out, settings)
    for key, source in sources_of(step, settings).items():
        if is_provided(source):
            params["sources"].pop(key, None)
    return params | {"last_edit": _last_edits(out, settings, [stamp]).get(_name(out, stamp))}


def record_edits(out: Layout, settings: Settings) -> None:
    """Store the times of the edits that a run is about to undo, so that no param changes back."""
    if edits := _last_edits(out, settings, out.stamps.rglob("*.json")):
        write_json(out.edits, edits)


def _last_edits(out: Layout, settings: Settings, stamps: Iterable[Path]) -> dict[str, float]:
    edits = read_json(out.edits) if out.edits.exists() else {}
    for path in stamps:
        if (stamp := Stamp.read(path)) and (edited := stamp.last_edit(out, settings)):
            edits[_name(out, path)] = edited
    return edits


def _name(out: Layout, stamp: Path) -> str:
    return stamp.relative_to(out.stamps).as_posix()


def why_stale(out: Layout, table: Path) -> str | None:
    """Return why a table is out of date, or None if it is current.

    The source files are not looked at, as they may be on another machine.
    """
    name = table.relative_to(out.root).as_posix()
    records = map(_read, [*out.records.glob("*.json"), *out.stamps.glob("*.json")])
    # Several may list it: two steps make biomarkers.tsv, and an earlier format's records stay.
    reasons = [_change_since(out, one) for one in records if name in (one.get("outputs") or ())]
    if not reasons:
        return _why_stale_in_format_2(out, table) if out.cohort.exists() else None
    if all(reasons):
        return reasons[-1]
    if not out.cohort.exists():
        log.warning("Warning: %s is missing, so %s cannot be checked.", out.cohort, table)
    return None


def settings_of_the_tables(out: Layout) -> dict[str, Any] | None:
    """Return the settings with which the study's tables were made, if those are on record."""
    if stamp := _read(out.stamp("aggregate")):
        return stamp["origins"]["aggregate"]["settings"]
    return _read(out.records / "collect.json").get("settings")


def _read(path: Path) -> Record:
    with contextlib.suppress(FileNotFoundError, DamagedError):
        return read_json(path)
    return {}


def _change_since(out: Layout, record: Record) -> str | None:
    """Return what has changed since a step ran, or None."""
    files = record.get("inputs", {}) | record["outputs"]
    for name, content in checksums(out, (out.root / name for name in files)).items():
        if content != files[name]:
            return f"{name} has changed since it was made"
    # The tables of wells are no input of a later screen that has none.
    wells, cohort = record.get("origins", {}).get("wells"), _read(out.stamp("intersect_lines"))
    if wells and cohort and record["written"] < cohort["written"]:
        screen = cohort["origins"]["intersect_lines"]["sources"]["response"]
        if wells["sources"]["response"] != screen:
            return "another screen has been read since"
    return None


def _why_stale_in_format_2(out: Layout, table: Path) -> str | None:
    """Judge a table of format 2, whose records name no files but have a digest of the fits."""
    scores = [out.predictions, out.scores, out.summary, out.tuning]
    comparisons = [out.comparisons, out.ranks, out.calibration, out.line_scores]
    steps = dict.fromkeys(scores + comparisons, "collect") | {out.biomarkers: "biomarkers"}
    if table in steps and (record := _read(out.records / f"{steps[table]}.json")):
        same = record["content"].get("fits") == _format_2_digest(out, record)
        return None if same else "it was made from other data"

    is_read_again = out.stamp("intersect_lines").exists()
    if table in out.files() and (
        is_read_again or _read(out.records / "cohort.json").get("outputs")
    ):
        return "there is no record of it, and the inputs have been read again since"
    return None


def _format_2_digest(out: Layout, record: Record) -> str | None:
    catalog = FitCatalog(out, typed(record["settings"]))
    try:
        drug_ids = catalog.drug_ids()
    except InputError:  # a drug of that run is gone
        return None
    methods = [method for method in catalog.methods if method not in _METHODS_SINCE]
    fingerprints = [catalog.fit_fingerprint(*fit) for fit in product(drug_ids, methods)]
    as_then = [{key: one[key] for key in one if key not in _ADDED_SINCE} for one in fingerprints]
    return digest([one | {"revision": 1} for one in as_then])  # as every method's was
