"""Notes, which tell the user what was done to the data, or what seems wrong with it."""

from collections.abc import Iterable, Mapping, Sequence
from enum import StrEnum, auto
from typing import Any, Self


class Level(StrEnum):
    """Whether a note only informs, or warns."""

    INFO = auto()
    WARNING = auto()


class Code(StrEnum):
    """What a note is about. Code branches on this, and never on a note's words."""

    POOLED = auto()  # several values became one
    DROPPED = auto()  # something in a file is not used
    SET_ASIDE = auto()  # a drug is not studied

    ENCODING = auto()
    LAYOUT = auto()  # which rows and columns were read as what
    COLUMNS = auto()  # one is not understood
    UNITS = auto()
    SWAPPED = auto()
    NUMBER_FORMAT = auto()
    MAYBE_CUT_SHORT = auto()
    UNREAD = auto()  # a hidden sheet, an error cell, a plate that overflowed

    NAMED_CLASSES = auto()
    CENSORED = auto()
    RUNAWAY = auto()
    UNLOGGED_RESPONSE = auto()
    ONE_DOSE = auto()
    IMPLAUSIBLE = auto()  # what was read makes little sense
    DIRECTION = auto()

    CONTROLS = auto()
    PLATE_QUALITY = auto()
    CURVES = auto()
    EXPERIMENTS = auto()
    SHIFTS = auto()

    UNLOGGED = auto()  # expression
    GENE_NAMES = auto()
    MISSING_EXPRESSION = auto()
    ALTERATIONS = auto()

    COHORT_SIZE = auto()
    SMALL_SCREEN = auto()
    LINE_NAMES = auto()
    TISSUES = auto()
    TISSUE_CONFLICT = auto()
    GROUPS = auto()
    TWINS = auto()
    BATCHES = auto()
    DRUG_NAMES = auto()
    COMPOUND_FILTER = auto()
    REFERENCE = auto()
    IDENTITY = auto()

    NEW_SAMPLES = auto()
    HARMONIZED = auto()
    OUTSIDE_TRAINING = auto()
    UNCONVERGED = auto()
    VERDICT = auto()
    DOWNLOAD = auto()
    OTHER = auto()


DROPPING = (Code.DROPPED, Code.SET_ASIDE)
_PREFIXES = {Level.INFO: "", Level.WARNING: "Warning: "}


class Note(str):
    """A sentence for the user, with a level and a code. As a string, it is what is printed."""

    text: str
    code: Code
    level: Level

    def __new__(cls, text: str, code: Code, level: Level = Level.INFO) -> Self:
        note = super().__new__(cls, _PREFIXES[level] + text)
        note.text, note.code, note.level = text, code, level
        return note

    def __getnewargs__(self) -> tuple[Any, ...]:
        return self.text, self.code, self.level

    @property
    def is_warning(self) -> bool:
        """Whether the note warns, and does not merely inform."""
        return self.level is Level.WARNING


class Pooled(Note):
    """A note that several values became one."""

    def __new__(cls, text: str, code: Code = Code.POOLED, level: Level = Level.INFO) -> Self:
        return super().__new__(cls, text, code, level)


class Dropped(Note):
    """A note that something in a file is not used."""

    def __new__(cls, text: str, code: Code = Code.DROPPED, level: Level = Level.INFO) -> Self:
        return super().__new__(cls, text, code, level)


def info(code: Code, text: str) -> Note:
    """Return a note that informs."""
    return Note(text, code)


def warning(code: Code, text: str) -> Note:
    """Return a note that warns. It is printed after "Warning: "."""
    return Note(text, code, Level.WARNING)


def texts_of(notes: Iterable[Note], *codes: Code) -> list[str]:
    """Return the texts of the notes that have these codes."""
    return [note.text for note in notes if note.code in codes]


def notes_record(notes: Sequence[Note]) -> dict[str, Any]:
    """Return the two entries under which a stored file keeps its notes."""
    return {"notes": list(notes), "note_tags": [[note.level, note.code] for note in notes]}


def stored_notes(record: Mapping[str, Any]) -> list[Note]:
    """Return the notes that a stored file's entries hold."""
    return [
        Note(printed.removeprefix(_PREFIXES[level]), Code(code), Level(level))
        for printed, (level, code) in zip(record["notes"], record["note_tags"], strict=True)
    ]
