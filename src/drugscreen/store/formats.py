"""The versions of what is stored, and the way from each to the next."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from drugscreen.core.notes import InputError

FORMAT = 4

# Format 1 knew a method by a digest of its source. These are the released ones: revision 1.
_RELEASED_CODE = {
    "bayes_enet": "3d65ba1ff0c3c769",
    "ml_enet": "65307ba1533d0cb3",
    "ridge": "326206434836cc2c",
    "horseshoe": "b1948b14c3268fe0",
    "bayes_lasso": "65d70cfa5d2af528",
    "ridge_tuned": "865a23c598386d53",
    "tissue_mean": "40675af8caa5b407",
    "bayesreg_horseshoe": "a4c1ce7f1b4d0e80",
    "bayesreg_lasso": "c42e5651b5b8fec6",
}


def _from_1(record: dict[str, Any]) -> None:
    if "method" in record and "settings" in record:
        fingerprint = record["settings"]
        released = fingerprint.get("code") == _RELEASED_CODE.get(record["method"])
        fingerprint["revision"] = 1 if released else None
        if record["method"] == "ridge_tuned":  # it had no intervals, and stays current without
            record["unread"] = ["interval_level", "tissues"]


def _from_2(record: dict[str, Any]) -> None:
    if "notes" in record:  # only its first word gave a note's level
        record["note_tags"] = [
            ["warning" if note.startswith("Warning: ") else "info", "other"]
            for note in record["notes"]
        ]
    if record.get("method") == "ensemble" and record["settings"].get("revision") == 1:
        record["settings"]["revision"] = 2  # it predicts the same, and its wider intervals hold
    if {"revision", "settings", "content"} <= record.keys():  # a step's record named no files
        record.update(inputs=None, outputs=None)


def _add_later_entries(record: dict[str, Any]) -> None:
    """Give a record of format 1 to 3 the entries that some of those releases did not write."""
    import numpy as np

    later: dict[str, Any] = {}
    if "measure" in record:
        later |= dict.fromkeys(["measure_scale", "measure_unit", "sensitive"])
    if "tissue_digest" in record:  # of a cohort
        later |= dict.fromkeys(["n_lines", "classes", "reference_sensitive"])
        later |= {"treatments": {}, "confirm": {}, "bounds": {}, "agreements": {}, "curves": []}
        later |= {"has_wells": False, "n_units": record.get("n_lines")}
        unknown = dict.fromkeys(["groups", "screen", "reference"])
        later["digests"] = unknown | {"tissues": record["tissue_digest"]}
    if {"lines", "groups", "responses"} <= record.keys():  # of its arrays
        later |= dict.fromkeys(["families", "batches"], np.full(len(record["lines"]), ""))
    if {"same_platform", "partner"} <= record.keys():  # of a reference
        later["tissues"] = np.full(len(record["partner"]), "")
    if {"predicted", "half_width"} <= record.keys():  # of a fit
        later["half_widths"] = np.full(len(record["predicted"]), record["half_width"], float)
    if "bayes_r" in record:  # of a dense grid
        later["by_fold"] = True
    if "harmonized" in record:  # of new samples
        later["uses_cohort"] = np.char.endswith(record["harmonized"], "genes")
        later["measured"] = record["genes"]
    record.update(later | record)


def _from_3(record: dict[str, Any]) -> None:
    _add_later_entries(record)
    # The matched screen holds the cohort's entries in `about`.
    for cohort in (record, record.get("about", {})):
        if "log_expression" in cohort:  # counts were not corrected for depth
            cohort["expression_form"] = "log" if cohort["log_expression"] else "plain"
            cohort.setdefault("n_batches", 1)
    if record.get("method") == "bayes_enet":
        # Revision 2 differs only in the intervals: under `screen`, and of small `paper` screens.
        fingerprint = record["settings"]
        is_large = fingerprint["protocol"] == "paper" and record["n_train"] >= 300
        if fingerprint["revision"] == 1 and (is_large or fingerprint["protocol"] == "strict"):
            fingerprint["revision"] = 2
    for verdict in record.get("verdicts", ()):  # each held for the models of its own run
        verdict["basis"].pop("revision", None)
    if "line_names" in record:  # of wells
        record.update(remarks={}, has_stated_experiments=False)
    if record.keys() == {"notes", "note_tags"}:  # of curves
        record.update(has_stated_experiments=False)
    if "new_drugs" in record:  # the new samples were scored as unrelated
        unrelated = [""] * len(record.get("cell_line", ()))
        record.update(families=unrelated, batches=unrelated)


_MIGRATIONS: dict[int, Callable[[dict[str, Any]], None]] = {1: _from_1, 2: _from_2, 3: _from_3}


def upgraded(path: Path, record: dict[str, Any]) -> dict[str, Any]:
    """Return a stored record migrated to today's format. The file itself is left alone."""
    found = record.pop("format", None)
    if found not in range(1, FORMAT + 1):
        raise InputError(
            f"{path} has format version {found}, and this release reads versions 1 to {FORMAT}. "
            "Upgrade drugscreen."
        )
    for version in range(found, FORMAT):
        _MIGRATIONS[version](record)
    return record
