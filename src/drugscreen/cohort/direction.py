"""Which end of a screen's measure is the sensitive one."""

import re
from dataclasses import replace
from pathlib import Path

from drugscreen.readers.matrix import Matrix
from drugscreen.readers.measure import End, Measure, Scale, sensitive_end
from drugscreen.readers.notes import Code

_MEASURE_IN_FILE_NAME = re.compile(r"auc|aac|actarea|(ln|log)?ic50|viability", re.IGNORECASE)


def measure_of(response: Matrix, path: Path, sensitive: str | None) -> Measure:
    """The setting `sensitive` decides; then named classes, the measure's name, and the file's."""
    measure = Measure.named(response.measure)
    if any(note.code is Code.NAMED_CLASSES for note in response.notes):
        evidence = "as the classes are named"
        measure = replace(measure, scale=Scale.CLASSES, sensitive=End.HIGH, evidence=evidence)
    if sensitive:
        return replace(measure, sensitive=End(sensitive), evidence="as set")
    if measure.sensitive:
        return measure

    words = sorted(filter(_MEASURE_IN_FILE_NAME.fullmatch, re.split(r"[\W_]+", path.name)))
    ends = {sensitive_end(word) for word in words}
    if len(ends) != 1:
        return measure
    return replace(measure, sensitive=ends.pop(), evidence=f"as the file's name says {words[0]!r}")
