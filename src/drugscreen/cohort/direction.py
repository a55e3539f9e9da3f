"""Which end of a screen's measure is the sensitive one."""

import re
from dataclasses import replace
from pathlib import Path

from drugscreen.core.matrix import Matrix
from drugscreen.core.measure import End, Measure, Scale, is_unnamed, sensitive_end
from drugscreen.core.notes import Code, Note, info

_MEASURE_IN_FILE_NAME = re.compile(r"auc|aac|actarea|(ln|log)?ic50|viability")
# Beside one of these, it may be the opposite, or another measure.
_TURNING_WORD = re.compile(r"1|100|one|minus|neg(ative)?|inv(erse|erted)?|nlog(10)?|p|gr|not")


def measure_of(response: Matrix, path: Path, sensitive: str | None) -> Measure:
    """Return the screen's measure, with the end of it that means sensitive, if that is known.

    The setting `sensitive` decides; then named classes, the measure's name, and the file's name.
    """
    measure = response.known_measure or Measure.named(response.measure)
    if any(note.code is Code.NAMED_CLASSES for note in response.notes):
        evidence = "as the classes are named"
        measure = replace(measure, scale=Scale.CLASSES, sensitive=End.HIGH, evidence=evidence)
    if sensitive:
        return replace(measure, sensitive=End(sensitive), evidence="as set")
    if measure.sensitive or not is_unnamed((measure.name or "").removeprefix("ln ")):
        return measure

    words = re.split(r"[\W_]+", path.name.lower())
    named = sorted(filter(_MEASURE_IN_FILE_NAME.fullmatch, words))
    ends = {sensitive_end(word) for word in named}
    if len(ends) != 1 or path.name.startswith("-") or any(map(_TURNING_WORD.fullmatch, words)):
        return measure
    return replace(measure, sensitive=ends.pop(), evidence=f"as the file's name says {named[0]!r}")


def note_on_reference_direction(ours: str | None, theirs: str | None) -> Note:
    """Return a note of which end of the reference's measure is sensitive, or of what is lacking."""
    if ours and theirs:
        return info(Code.REFERENCE, f"In the reference, {theirs} is sensitive.")
    lacking = [
        key for key, end in (("`sensitive`", ours), ("`reference_sensitive`", theirs)) if not end
    ]
    text = (
        "It is not known whether the reference's measure runs as yours does. That is guessed from "
        "the data, and so its signatures, genes and pathways need more evidence. Set "
        f"{' and '.join(lacking)} to low or high."
    )
    return info(Code.REFERENCE, text)
