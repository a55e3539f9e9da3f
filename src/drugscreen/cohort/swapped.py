"""Whether the expression was given as the screen, and the screen as the expression."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from drugscreen.cohort.screen import Screen
from drugscreen.core.errors import InputError
from drugscreen.core.headings import GENE
from drugscreen.core.matrix import find_labels
from drugscreen.core.notes import Code, Note, warning
from drugscreen.readers.screens.columns import measure_columns, screen_header
from drugscreen.readers.tables.files import TooLargeError, open_file
from drugscreen.readers.tables.table import open_tables
from drugscreen.settings import Options

_MANY_DRUGS, _DRUGS_FOR_A_GENE = 100, 10
_SWAPPED = "`expression` and `response` look swapped"


def check_order(screen: Screen) -> list[Note]:
    """Warn if the two files look swapped. Raise an error if the screen is also headed as genes."""
    drugs, genes = len(screen.drugs), len(screen.genes.names)
    profiled, screened = (axis.matrix for axis in screen.axes)
    headed_as_genes = find_labels(screened.rows, GENE) and not find_labels(profiled.rows, GENE)
    outnumber = drugs >= max(_MANY_DRUGS, _DRUGS_FOR_A_GENE * genes)
    text = (
        f"{_SWAPPED}: {screened.source} gives {drugs:,} drugs, and {profiled.source} gives "
        f"{genes:,} genes."
    )
    if headed_as_genes and outnumber:
        raise InputError(f"{text} Exchange them; or, if they are right, head the drugs `drug`.")
    if outnumber or (headed_as_genes and drugs > genes):
        return [warning(Code.SWAPPED, f"{text} If so, exchange them.")]
    return []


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
