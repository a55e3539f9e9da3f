"""pyarrow's reading of a table is that of our reader of rows: values, labels, notes and errors."""

from dataclasses import replace
from unittest import mock

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from drugscreen.core.notes import InputError
from drugscreen.doses.response import read_response
from drugscreen.readers.expression import read_expression
from drugscreen.readers.tables import body
from drugscreen.settings import Options

ODD_NUMBERS = [
    "", "NA", "nan", "NaN", "Na", " NA", "nan(1)", "-", "inf", "1e39", "1e400", " 2.5 ", "+3", ".5",
    "5.", "1,5", '"1,5"', '"7"', "1_0", "0x1p3", "1d2", "−1", ">8", "3 nM", "1.234", "-0", "١",
]  # fmt: skip
ODD_NAMES = [
    "", " ", "a b", ' "q"', '"a,b"', '"a\tb"', '"a""b"', 'a"b', '"a"b', '"open', '"a\nb"', "697.0",
    "é", "NA", "\ufeffa", "Total", "Notes", "a\x0bb", "!series_matrix_table_end",
]  # fmt: skip
ODD_ROWS = [[], [""], ["", "", ""], ["short", "1"], ["long", "1", "2", "3"], ["a", "1", "2", ""]]
LAYOUTS = {  # the reader, the lines before and after the rows, and how many columns are names
    "matrix": (read_expression, [["gene", "s1", "s2"]], [], 1),
    "two labels": (read_expression, [["A title"], ["gene", "description", "s1"]], [], 2),
    "long": (read_expression, [["gene", "sample", "tpm"]], [], 2),
    "screen": (read_response, [["cell_line", "drug", "IC50"]], [], 2),
    "gct": (read_expression, [["#1.2"], ["6", "1"], ["Name", "Description", "s1"]], [], 2),
    "geo": (
        read_expression,
        [["!Sample_title", "a", "b"], ["!series_matrix_table_begin"], ["ID_REF", "s1", "s2"]],
        [["!series_matrix_table_end"]],
        1,
    ),
}
numbers = st.floats(-1e6, 1e6).map(repr) | st.decimals(0, 99, places=3).map(str)
places = st.tuples(st.integers(0, 5), st.integers(0, 2))


def outcome(reader, path, decimal):
    try:
        matrix = reader(path, Options(decimal=decimal))
    except InputError as error:
        return str(error)
    return matrix.values.dtype, matrix.values.tobytes(), repr(replace(matrix, values=None))


def by_rows_alone(reader, path, decimal=None):
    with mock.patch.object(body, "_parsed", side_effect=body._UnusualError):
        return outcome(reader, path, decimal)


def write(path, layout, values, odd=(), odd_row=None, delimiter=",", newline="\n", end=1):
    _, before, after, names = LAYOUTS[layout]
    rows = [[f"G{k}", f"N{k % 2}"][:names] + values[2 * k : 2 * k + 3 - names] for k in range(6)]
    for (row, column), number, name in odd:
        rows[row][column] = name if column < names else number
    if odd_row:
        rows.insert(*odd_row)
    lines = map(delimiter.join, before + rows + after)
    path.write_bytes((newline.join(lines) + newline * end).encode())


@settings(max_examples=300, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    layout=st.sampled_from(sorted(LAYOUTS)),
    values=st.lists(numbers, min_size=12, max_size=12),
    odd=st.lists(
        st.tuples(places, st.sampled_from(ODD_NUMBERS), st.sampled_from(ODD_NAMES)), max_size=2
    ),
    odd_row=st.none() | st.none() | st.tuples(st.integers(0, 6), st.sampled_from(ODD_ROWS)),
    form=st.tuples(
        st.sampled_from(",\t;|"), st.sampled_from(["\n", "\r\n", "\r"]), st.integers(0, 2)
    ),
    decimal=st.sampled_from([None, None, "point", "comma"]),
    block=st.sampled_from([7, 40, 2**24]),
)
def test_both_ways_give_the_same(tmp_path, layout, values, odd, odd_row, form, decimal, block):
    write(path := tmp_path / "table", layout, values, odd, odd_row, *form)
    reader = LAYOUTS[layout][0]
    with mock.patch.object(body, "_BLOCK", block):
        assert outcome(reader, path, decimal) == by_rows_alone(reader, path, decimal)


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("name", ['"quoted"', '"G-292, clone A141B1"', '"a ""b"", c"'])
def test_a_plain_table_has_no_number_read_by_rows(tmp_path, layout, name):
    odd = [((0, 0), "", name), ((1, 2), "NA", "")]
    write(path := tmp_path / "table", layout, [f"{k}.5" for k in range(12)], odd, newline="\r\n")
    reader = LAYOUTS[layout][0]
    with mock.patch("drugscreen.readers.tables.numbers.Numbers._read", side_effect=AssertionError):
        found = outcome(reader, path, None)
    assert isinstance(found, tuple)
    assert found == by_rows_alone(reader, path)
