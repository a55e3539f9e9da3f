"""Whether the expression was given as the screen, and the screen as the expression."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from drugscreen.cohort.screen import Screen
from drugscreen.core.errors import InputError
from drugscreen.core.headings import DRUG, GENE
from drugscreen.core.matrix import find_labels
from drugscreen.readers.screens.columns import measure_columns, screen_header
from drugscreen.readers.tables.files import TooLargeError, open_file
from drugscreen.readers.tables.table import open_tables
from drugscreen.settings import Options

_MANY_DRUGS, _DRUGS_FOR_A_GENE = 100, 10
_SWAPPED = "`expression` and `response` look swapped"


def refuse_a_swap(screen: Screen, options: Options) -> None:
    """Refuse files that look swapped, unless a heading or `genes_in` says which has the genes."""
    drugs, genes = len(screen.drugs), len(screen.genes.names)
    profiled, screened = (axis.matrix for axis in screen.axes)
    if options.genes_in or find_labels(profiled.rows, GENE) or find_labels(screened.rows, DRUG):
        return
    outnumber = drugs >= max(_MANY_DRUGS, _DRUGS_FOR_A_GENE * genes)
    if outnumber or (find_labels(screened.rows, GENE) and drugs > genes):
        raise InputError(
            f"{_SWAPPED}: {screened.source} gives {drugs:,} drugs, and {profiled.source} gives "
            f"{genes:,} genes. Exchange them; or, if they are right, set `genes_in`."
        )


@contextmanager
def suspecting_a_swap(expression: Path, options: Options) -> Iterator[None]:
    """If the block fails and the expression is headed as a screen, say that they look swapped."""
    try:
        yield
    except TooLargeError:
        raise
    except InputError as error:
        if not _is_a_screen(expression, options):
            raise
        raise InputError(
            f"{_SWAPPED}: {expression} has columns of drugs and responses. Exchange them. As they "
            f"stand: {error}"
        ) from None


def _is_a_screen(path: Path, options: Options) -> bool:
    with suppress(InputError):
        for table in open_tables(open_file(path, options.encoding)):
            header = screen_header(table, Options())
            if header and measure_columns(header) and not header.find(None, GENE):
                return True
    return False
