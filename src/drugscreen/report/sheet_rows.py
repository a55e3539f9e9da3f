"""A worksheet's rows as XML, a column at a time.

XlsxWriter takes a minute over a large screen's millions of cells, so it writes only the headers.
"""

import re
from collections.abc import Iterator
from xml.sax.saxutils import escape

import numpy as np
import pandas as pd

_CHUNK = 20_000  # rows at a time, which bounds the memory
_LONGEST_TEXT = 32_767  # Excel's limit
_EMPTY = "<c/>"
# XML cannot hold these, so Excel spells them as _x001B_; and so the start of any such spelling.
_SPELT_OUT = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")


def rows_as_xml(table: pd.DataFrame) -> Iterator[bytes]:
    """Yield a table's rows as a worksheet's XML. They follow a header in row 1."""
    for first in range(0, len(table), _CHUNK):
        columns = [_cells(column) for _, column in table[first : first + _CHUNK].items()]
        rows = enumerate(map("".join, zip(*columns, strict=True)), first + 2)
        yield "".join(f'<row r="{number}">{cells}</row>' for number, cells in rows).encode()


def _cells(column: pd.Series) -> list[str]:
    codes, values = pd.factorize(column)
    distinct = [*map(_cell, values.tolist()), _EMPTY]  # a missing value has the code −1
    return np.array(distinct, object)[codes].tolist()


def _cell(value: object) -> str:
    if isinstance(value, bool):
        return f'<c t="b"><v>{value:d}</v></c>'
    if isinstance(value, int | float) and abs(value) != np.inf:
        return f"<c><v>{value:.16G}</v></c>"
    if not (text := str(value)[:_LONGEST_TEXT]):
        return _EMPTY
    text = escape(_SPELT_OUT.sub(lambda found: f"_x{ord(found[0]):04X}_", text))
    return f'<c t="inlineStr"><is><t xml:space="preserve">{text}</t></is></c>'
