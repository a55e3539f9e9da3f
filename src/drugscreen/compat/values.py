"""Strings and tuples, where there are now treatments and measures."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from drugscreen.cohort.checklist import Checklist
from drugscreen.cohort.direction import measure_of
from drugscreen.cohort.screen import Screen
from drugscreen.compat.cohort import checklist
from drugscreen.core.matrix import Matrix
from drugscreen.core.measure import End, Measure
from drugscreen.core.notes import Note, as_note
from drugscreen.core.treatments import Treatment, tell_apart


def direction(response: Matrix, path: Path, setting: str | None) -> tuple[str | None, str]:
    measure = measure_of(response, path, setting)
    return measure.sensitive, measure.evidence


def to_confirm(
    screen: Screen, drugs: pd.DataFrame, sensitive: tuple[str | None, str], notes: Sequence[str]
) -> Checklist:
    end, evidence = sensitive
    name = screen.axes[1].matrix.measure
    measure = Measure(name, sensitive=End(end) if end else None, evidence=evidence)
    return checklist(screen, drugs, measure, list(map(as_note, notes)))


def qualified(names: list[str], marks: dict[str, list[str]], notes: list[Note]) -> list[str]:
    return [treatment.label for treatment in tell_apart(names, marks, notes)]


def unqualified(name: str) -> str:
    return Treatment.from_label(name).name
