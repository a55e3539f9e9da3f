"""The errors that a user can put right, and helpers that word their messages."""

import difflib
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import TypeVar

T = TypeVar("T")


class InputError(ValueError):
    """Bad input. Its message names the file or setting, the place and the remedy.

    Examples
    --------
    >>> try:
    ...     drugscreen.run("expression.csv", "screen.csv", n_folds=1)
    ... except drugscreen.InputError as error:
    ...     print(error)
    Config key `n_folds`: 1 is less than the minimum of 2. See config/README.md.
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


def suggestion(name: object, choices: list[str]) -> str:
    """Return " Did you mean …?" with the choice closest to `name`, or "" if none is close."""
    close = difflib.get_close_matches(str(name), choices, 1)
    return f" Did you mean {close[0]!r}?" if close else ""


def unknown(what: str, name: object, choices: Iterable[object]) -> InputError:
    """Return the error for a name that is not among the choices. It lists them."""
    valid = [str(choice) for choice in choices]
    hint = suggestion(name, valid)
    return InputError(f"Unknown {what} {name!r}.{hint} Valid choices: {', '.join(valid)}.")


def looked_up(what: str, name: str, known: Mapping[str, T]) -> T:
    """Return `known[name]`, or raise the error that lists the known names."""
    if name not in known:
        raise unknown(what, name, known)
    return known[name]
