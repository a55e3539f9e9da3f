"""What the user is told: errors that they can put right, and notes on what was done."""

import difflib
import logging
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from enum import StrEnum, auto
from typing import Any, Self, TypeVar

log = logging.getLogger(__name__)
T = TypeVar("T")
_MOST_CHOICES = 20  # that an error lists in full


class InputError(ValueError):
    """Bad input. Its message names the file or setting, the place and the remedy.

    Examples
    --------
    >>> try:
    ...     drugscreen.run("expression.csv", "screen.csv", n_folds=1)
    ... except drugscreen.InputError as error:
    ...     print(error)
    Config key `n_folds` is 1. Input should be greater than or equal to 2. See config/README.md.
    """


class OutdatedError(InputError):
    """A stored result that is not what today's inputs and settings give."""

    def __init__(self, problem: str, rules: Iterable[str]) -> None:
        """`rules` are those that redo it, if they are forced."""
        self.rules = list(dict.fromkeys(rules))
        super().__init__(
            f"{problem}. To redo what is out of date, run this with your other options:\n"
            f"snakemake --forcerun {' '.join(self.rules)}"
        )


class MethodError(InputError):
    """A failure of a user's own method. The job's log has the details."""


class SettingError(InputError):
    """Bad input that the user can mend by a setting, or by editing the file.

    Settings do not reach every file, so the two kinds of remedy are kept apart.
    """

    def __init__(self, problem: str, edit: str = "", **offers: str) -> None:
        """`edit` says how to change the file. `offers` has a sentence for each config key."""
        super().__init__(" ".join(filter(None, (problem, edit, *offers.values()))))
        self.problem, self.edit, self.offers = problem, edit, offers

    def offering(self, keys: Collection[str]) -> "SettingError":
        """Return this error without the remedies of any config key but these."""
        offers = {key: offer for key, offer in self.offers.items() if key in keys}
        return SettingError(self.problem, self.edit, **offers)


@contextmanager
def offering(*keys: str) -> Iterator[None]:
    """Let errors raised in the block suggest only these settings, as no other reaches the file."""
    try:
        yield
    except SettingError as error:
        raise error.offering(keys) from None


@contextmanager
def blaming(causes: Callable[[], Iterable[str]]) -> Iterator[None]:
    """If the block raises an `InputError`, add to it what may lie behind it."""
    try:
        yield
    except InputError as error:
        added = "".join(f"\nNote also: {one}" for one in causes() if one not in str(error))
        error.args = (f"{error}{added}",)
        raise


def some(names: Iterable[object], most: int = 8, width: int = 60) -> str:
    """Return the first few names, quoted and joined by commas, for a message."""
    shown = [repr(str(name)[:width]) for name in names]
    more = f" and {len(shown) - most:,} more" if len(shown) > most else ""
    return ", ".join(shown[:most]) + more if shown else "none"


def counted(number: int, noun: str) -> str:
    """Return a count with its noun, as in `1 drug` and `1,200 drugs`."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def in_a_list(items: list[str]) -> str:
    """Return `a, b and c`."""
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


def suggestion(name: object, choices: list[str]) -> str:
    """Return " Did you mean …?" with the choice closest to `name`, or "" if none is close."""
    close = difflib.get_close_matches(str(name), choices, 1)
    return f" Did you mean {close[0]!r}?" if close else ""


def unknown(what: str, name: object, choices: Iterable[object]) -> InputError:
    """Return the error for a name that is not a choice. Of many choices, it lists the nearest."""
    valid = [str(choice) for choice in choices]
    if len(valid) <= _MOST_CHOICES:
        hint = f"{suggestion(name, valid)} Valid choices: {', '.join(valid)}."
    else:
        nearest = difflib.get_close_matches(str(name), valid, cutoff=0)
        hint = f" The nearest of the {len(valid)} choices are {some(nearest)}."
    return InputError(f"Unknown {what} {name!r}.{hint}")


def looked_up(what: str, name: str, known: Mapping[str, T]) -> T:
    """Return `known[name]`, or raise the error that lists the known names."""
    if name not in known:
        raise unknown(what, name, known)
    return known[name]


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
    STUDY_DESIGN = auto()  # a subset, given folds, or covariates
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


def log_warnings(notes: Iterable[Note]) -> None:
    """Log those of the notes that are warnings."""
    for note in notes:
        if note.is_warning:
            log.warning(note)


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
