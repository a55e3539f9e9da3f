import gzip
import io
import re
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlwt
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_array_equal

from drugscreen.core.names import written
from drugscreen.core.notes import InputError
from drugscreen.doses.response import read_response
from drugscreen.readers.expression import read_expression
from drugscreen.readers.tables import files
from drugscreen.readers.tables.table import open_tables
from drugscreen.settings import Options

MATRIX = "gene,697,Müller-1,NCI-H1299\nTP53,1.5,-0.25,NA\nMYC,2,3.125,4.5\nNQO1,0.001,7,8.75\n"
LONG = (
    "Cell line,Compound,ActArea\n697,17-AAG,1.5\nMüller-1,17-AAG,-0.25\nNCI-H1299,17-AAG,NA\n"
    "697,Topotecan,2\nMüller-1,Topotecan,3.125\nNCI-H1299,Topotecan,4.5\n"
)
VALUES = np.array([[1.5, -0.25, np.nan], [2, 3.125, 4.5], [0.001, 7, 8.75]])
LINES = ["697", "Müller-1", "NCI-H1299"]


def semicolons(text):
    return text.replace(",", ";").replace(".", ",")


def header_in(case):
    return lambda text: case(text[: text.index(",")]) + text[text.index(",") :]


def workbook(text):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Notes"])
    sheet = book.create_sheet("Data")
    for line in ["A title", "", *text.splitlines()]:
        sheet.append(
            [float(c) if c[-1:].isdigit() and c[0] in "-0123456789" else c for c in line.split(",")]
        )
    book.save(stream)
    return stream.getvalue()


def open_document(text):
    def cell(value):
        if value[-1:].isdigit() and value[0] in "-0123456789":
            return f'<table:table-cell office:value-type="float" office:value="{value}"/>'
        words = f"<text:p>{value}</text:p>"
        return f'<table:table-cell office:value-type="string">{words}</table:table-cell>'

    rows = ("".join(map(cell, line.split(","))) for line in text.splitlines())
    body = "".join(f"<table:table-row>{row}</table:table-row>" for row in rows)
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as book:
        book.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        book.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        book.writestr("content.xml", f'<table:table table:name="Data">{body}</table:table>')
    return stream.getvalue()


FORMS = {
    "clean": str,
    "byte-order mark": lambda t: t.encode("utf-8-sig"),
    "UTF-16": lambda t: t.replace(",", "\t").encode("utf-16"),
    "UTF-16 unmarked": lambda t: t.encode("utf-16-be"),
    "Windows-1252": lambda t: t.encode("cp1252"),
    "decomposed accents": lambda t: t.replace("ü", "u\u0308"),
    "gzip": lambda t: gzip.compress(t.encode()),
    "semicolons": semicolons,
    "declared delimiter": lambda t: "sep=;\n" + semicolons(t),
    "tabs and decimal commas": lambda t: semicolons(t).replace(";", "\t"),
    "quoted decimal commas": lambda t: (
        '"' + semicolons(t).replace(";", '","').replace("\n", '"\n"')[:-1]
    ),
    "CRLF": lambda t: t.replace("\n", "\r\n"),
    "CR": lambda t: t.replace("\n", "\r"),
    "title": lambda t: "Exported 3 May, lab 4\n\n" + t,
    "padded title": lambda t: "My screen,,,\n,,,\n" + t,
    "comments": lambda t: "# made by a, b, c, d and e\n" + t,
    "empty rows": lambda t: t.replace("\n", "\n,,\n\n"),
    "trailing delimiters": lambda t: t.replace("\n", ",,\n"),
    "empty first column": lambda t: "," + t.replace("\n", "\n,"),
    "upper case": header_in(str.upper),
    "spaces": lambda t: t.replace(",", " , ").replace("\n", "\xa0\n"),
    "numeric name": lambda t: t.replace("697", "697.0"),
    "typographic minus": lambda t: t.replace("-0.25", "−0.25"),
    "exponents": lambda t: t.replace("3.125", "3.125E+00"),
    "xlsx": workbook,
    "ods": open_document,
    **{
        f"missing as {word!r}": lambda t, word=word: t.replace("NA", word)
        for word in ("", "NaN", "null", "#N/A", "n/a", "-", "None")
    },
}


def save(folder, content):
    path = folder / "file"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_clean_result(tmp_path, form):
    for read, text, names in (
        (read_expression, MATRIX, ["TP53", "MYC", "NQO1"]),
        (read_response, MATRIX, ["TP53", "MYC", "NQO1"]),
        (read_response, LONG, ["17-AAG", "Topotecan"]),
    ):
        matrix = read(save(tmp_path, FORMS[form](text)), Options())
        assert_array_equal(matrix.values, VALUES[: len(names)].astype(matrix.values.dtype))
        assert next(iter(matrix.rows.values())) == names
        assert next(iter(matrix.columns.values())) == LINES


def test_r_omits_the_corner_and_may_use_spaces(tmp_path):
    text = '"697" "A b" "C"\n"TP53" 1.5 -0.25 NA\n"MYC" 2 3.125 4.5\n'
    matrix = read_expression(save(tmp_path, text), Options())
    assert matrix.columns["header"] == ["697", "A b", "C"]
    assert_array_equal(matrix.values, VALUES[:2])


def test_depmap_labels_and_default_profiles(tmp_path):
    text = (
        ",SequencingID,ModelID,IsDefaultEntryForModel,COSMICID,TP53 (7157),BID (637)\n"
        "0,CDS-a,ACH-1,Yes,905,1.5,2.5\n1,CDS-b,ACH-1,No,905,9.5,9.5\n2,CDS-c,ACH-2,Yes,,3.5,4.5\n"
    )
    matrix = read_expression(save(tmp_path, text), Options())
    assert matrix.rows["ModelID"] == ["ACH-1", "ACH-2"]
    assert matrix.columns["header"] == ["TP53 (7157)", "BID (637)"]
    assert_array_equal(matrix.values, [[1.5, 2.5], [3.5, 4.5]])


def test_unnamed_rows_are_left_out_with_a_warning(tmp_path):
    matrix = read_expression(save(tmp_path, MATRIX.replace("MYC", "")), Options())
    assert matrix.rows["gene"] == ["TP53", "NQO1"]
    assert "line 3 has no name" in matrix.notes[0]


def test_a_row_of_totals_is_left_out(tmp_path):
    matrix = read_response(save(tmp_path, MATRIX + "Total,3.5,9.9,13.3\n"), Options())
    assert_array_equal(matrix.values, read_response(save(tmp_path, MATRIX), Options()).values)
    assert "'Total' sum up the others, and are left out" in matrix.notes[0]


def test_a_code_page_is_reported_and_can_be_named(tmp_path):
    path = save(tmp_path, MATRIX.replace("Müller", "Dvořák").encode("cp1250"))
    assert "line 1, is not UTF-8" in read_expression(path, Options()).notes[0]
    assert read_expression(path, Options(encoding="cp1250")).columns["header"][1] == "Dvořák-1"


@pytest.mark.parametrize(("decimal", "value"), [("point", 1234), ("comma", 1.234)])
def test_decimal_settles_an_ambiguous_number(tmp_path, decimal, value):
    path = save(tmp_path, "gene\ta\tb\nTP53\t1,234\t5\nMYC\t7\t12,500\n")
    with pytest.raises(InputError, match=r"line 2, column 'a': '1,234' is ambiguous.*`decimal`"):
        read_expression(path, Options())
    assert read_expression(path, Options(decimal=decimal)).values[0, 0] == pytest.approx(value)


GEO = (
    '!Series_title\t"x"\n!Sample_title\t"A"\t"B"\n!Sample_geo_accession\t"G1"\t"G2"\n'
    '!series_matrix_table_begin\n"ID_REF"\t"G1"\t"G2"\n"a"\t1\tnull\n"b"\t2\t3\n'
    "!series_matrix_table_end\n"
)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("just a sentence\n", "holds no table"),
        ("<!DOCTYPE html><p>Sorry", "web page"),
        (b"\x00\x01\x02\x00\x00\x07" * 9, "is not text"),
        (gzip.compress(MATRIX.encode())[:-12], "cut short"),
        (workbook(MATRIX)[:-50], "cut short or is not a workbook"),
        (b"PAR1 and no more", "damaged parquet"),
        (MATRIX.replace("3.125", ">8"), r"line 3, column 'Müller-1': '>8' is not a number"),
        (MATRIX.replace("8.75", "1_000"), "'1_000' is not a number"),
        (MATRIX.replace("8.75", "-inf"), "line 4.*infinite"),
        (MATRIX.replace("3.125", '"3,125"'), "has a comma, but .* has a point"),
        (MATRIX.replace("3.125", "3,125"), "line 3 has 5 cells where the header has 4"),
        (MATRIX[:-6], "line 4 has 3 cells"),
        (MATRIX.replace("MYC", '"MYC'), "line 3.*Close the quote"),
        (",a,b\n,1.5,2\n,3,4\n", "line 2 has numbers but no name"),
        (LONG, "looks like a long table.*pivot it"),
        ('{"error": "expired", "code": 403}', "is JSON"),
        (MATRIX.replace("Müller-1", ""), "column 3 has no heading"),
        (MATRIX.replace("697", ""), "column 2 has no heading"),
        (MATRIX.encode().replace(b"MYC", b"MY\xe7"), "line 3, is not UTF-8, though other parts"),
        (MATRIX.split("\n", 1)[1], "line 1 holds numbers where the header should be"),
        ("a,b\n0.5,1.5\n0.7,2.5\n", "first column holds measurements"),
        (GEO[: GEO.index("\t3")], "cut short: it has no !series_matrix_table_end"),
        (GEO.replace('\t"B"', ""), "names 1 samples, but the table has 2"),
        (GEO.replace('"G1"\t"G2"', '"G2"\t"G1"', 1), "titles cannot be trusted"),
        (GEO + GEO, "line 9 follows"),
        ("#1.2\n1\t1\nName\tDescription\ta\tb\ng\td\t1\t2\n", "inconsistent"),
        ("#1.2\n1000000\t1000000\nName\tDescription\ta\n", "too large"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "bytes",
)
def test_bad_expression_is_refused_with_its_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=message) as caught:
        read_expression(save(tmp_path, content), Options())
    assert str(tmp_path / "file") in str(caught.value)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (LONG, {"response_column": "AUC"}, "no column 'AUC'. Set `response_column` to .*'ActArea'"),
        (LONG.replace("Compound", "Stuff"), {}, "looks like a long table.*`drug_column`"),
        (LONG.replace("697,Topo", ",Topo"), {}, "line 5 has no 'Cell line'"),
        (LONG.replace("\n", ",1\n").replace(",1", ",ActArea", 1), {}, "there twice"),
        (workbook(LONG), {"response_sheet": "S11"}, "no sheet 'S11'.*'Data'"),
    ],
    ids=range(5),
)
def test_bad_screens_are_refused_with_their_cause(tmp_path, content, options, message):
    with pytest.raises(InputError, match=message):
        read_response(save(tmp_path, content), Options(**options))


def test_columns_can_be_named_and_repeats_are_averaged(tmp_path):
    text = "who,what,kill,AUC\nA,d,1,0\nA,d,2,0\nA,d,NA,0\nB,d,5,0\n"
    options = Options(cell_line_column="who", drug_column="what", response_column="KILL")
    matrix = read_response(save(tmp_path, text), options)
    assert_array_equal(matrix.values, [[1.5, 5]])
    assert "1 drug and line pairs were measured more than once" in matrix.notes[-1]


def test_an_oversized_sheet_that_declares_no_size_is_refused_as_such(tmp_path):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"], book.active["XFD1000000"] = "gene", 1
    book.save(stream)
    with zipfile.ZipFile(stream) as old, zipfile.ZipFile(tmp_path / "file", "w") as new:
        for name in old.namelist():
            new.writestr(name, re.sub(rb"<dimension[^>]*>", b"", old.read(name)))
    with pytest.raises(InputError, match="50,000,000 cells in a sheet"):
        read_expression(tmp_path / "file", Options())


def test_too_many_values_are_refused_before_any_is_parsed(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "MAX_VALUES", 12)
    assert read_expression(save(tmp_path, MATRIX), Options()).values.size == 9
    with pytest.raises(InputError, match="the limit is 12 values"):
        read_expression(save(tmp_path, MATRIX + "A,not,a,number\n" * 4), Options())


def test_limits_hold_for_compressed_files(tmp_path, monkeypatch):
    with pytest.raises(InputError, match="bytes in a line"):
        read_expression(save(tmp_path, gzip.compress(b"0" * 2**20) * 4000), Options())
    with pytest.raises(InputError, match="20,000,000 lines"):
        read_expression(save(tmp_path, gzip.compress(b"a\n" * 2**20) * 1000), Options())

    book, stream = openpyxl.Workbook(), io.BytesIO()
    book.active["XFD1000000"] = 1
    for row in range(1, 4000):
        book.active.cell(row, 1, "gene")
    book.save(stream)
    with pytest.raises(InputError, match="cells in a sheet"):
        read_expression(save(tmp_path, stream.getvalue()), Options())

    monkeypatch.setattr(files, "MAX_BYTES", 10_000)
    monkeypatch.setattr(files, "MAX_PACKED_BYTES", 10_000)
    with pytest.raises(InputError, match="10,000 bytes, once decompressed"):
        read_expression(save(tmp_path, gzip.compress(MATRIX.encode() * 1000)), Options())
    with zipfile.ZipFile(tmp_path / "file", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("sheet.xml", "0" * 20_000)
    with pytest.raises(InputError, match="once unpacked"):
        read_expression(tmp_path / "file", Options())


names = st.text("AZaz09 -_./,;'\"()βé#", max_size=6).map(lambda s: f"X{s}y")


@st.composite
def frames(draw):
    rows, columns = (draw(st.lists(names, min_size=2, max_size=5, unique=True)) for _ in range(2))
    numbers = st.floats(-(2.0**30), 2.0**30, width=32) | st.just(np.nan)
    values = draw(arrays(float, (len(rows), len(columns)), elements=numbers))
    values[0, 0] = 0.5  # shows the decimal mark
    return pd.DataFrame(values, pd.Index(rows, name="gene"), columns)


def write_geo(frame, path):
    accessions = [f"GSM{i}" for i in range(frame.shape[1])]
    titles = pd.DataFrame([frame.columns], ["!Sample_title"]).to_csv(sep="\t", header=False)
    table = frame.set_axis(accessions, axis=1).to_csv(sep="\t", na_rep="null")
    path.write_text(f"{titles}!series_matrix_table_begin\n{table}!series_matrix_table_end\n")


def write_gct(frame, path, version):
    table = frame.astype(object)
    table.insert(0, "Description", "na")
    if version == "1.3":
        table = pd.concat([pd.DataFrame("t", ["tissue"], table.columns), table])
    sizes = "\t".join(map(str, frame.shape + (1, 1) * (version == "1.3")))
    path.write_text(f"#{version}\n{sizes}\n" + table.to_csv(sep="\t", index_label="id"))


WRITERS = {
    "csv": lambda frame, path: frame.to_csv(path),
    "tsv.gz": lambda frame, path: frame.to_csv(path, sep="\t"),
    "german": lambda frame, path: frame.to_csv(path, sep=";", decimal=",", encoding="utf-16"),
    "xlsx": lambda frame, path: frame.to_excel(path),
    "parquet": lambda frame, path: frame.to_parquet(path),
    "geo": write_geo,
    "gct2": lambda frame, path: write_gct(frame, path, "1.2"),
    "gct3": lambda frame, path: write_gct(frame, path, "1.3"),
}


@pytest.mark.parametrize("kind", WRITERS)
@given(frames())
def test_matrices_round_trip(tmp_path_factory, kind, frame):
    path = tmp_path_factory.getbasetemp() / f"matrix.{kind}"
    WRITERS[kind](frame, path)
    matrix = read_expression(path, Options())
    assert_array_equal(matrix.values, frame.to_numpy(np.float32))
    assert next(iter(matrix.rows.values())) == list(frame.index)
    assert next(iter(matrix.columns.values())) == list(frame.columns)


@pytest.mark.parametrize("kind", list(WRITERS)[:5])
@given(frames())
def test_long_screens_round_trip(tmp_path_factory, kind, frame):
    path = tmp_path_factory.getbasetemp() / f"long.{kind}"
    long = frame.rename_axis("DRUG_NAME").melt(
        var_name="CELL_LINE_NAME", value_name="AUC", ignore_index=False
    )
    WRITERS[kind](long.reset_index(), path)
    matrix = read_response(path, Options())
    assert_array_equal(matrix.values.astype(np.float32), frame.to_numpy(np.float32))
    assert matrix.rows["drug"] == list(frame.index)
    assert matrix.columns["CELL_LINE_NAME"] == list(frame.columns)


@pytest.mark.parametrize(
    ("name", "shape", "last"),
    [
        ("GSE285754_series_matrix.txt", (757, 18), 277.75),
        ("GSE42872_series_matrix.txt.gz", (33297, 6), 12.0653),
        ("all_aml_train.gct", (7129, 38), -10),
    ],
)
def test_real_files(shared, name, shape, last):
    values = read_expression(shared / "formats" / name, Options()).values
    assert values.shape == shape
    assert values[-1, -1] == pytest.approx(last)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("GSE99709_series_matrix.txt.gz", "table is empty.*sequencing"),
        ("CCLE_Expression_Entrez_2012-09-29_toy.gct", "cut short.*18,988 × 1,037.*7 × 246"),
    ],
)
def test_real_files_that_must_be_refused(shared, name, message):
    with pytest.raises(InputError, match=message):
        read_expression(shared / "formats" / name, Options())


def test_the_ccle_screen_is_the_same_as_csv_and_as_xls(shared):
    path = shared / "data/CCLE_NP24.2009_Drug_data_2015.02.24.csv"
    csv, xls = (read_response(p, Options()) for p in (path, shared / "data/standin_supplement.xls"))
    assert (csv.rows, csv.columns) == (xls.rows, xls.columns)
    assert_array_equal(csv.values, xls.values)
    table = pd.read_csv(path).pivot(
        index="Compound", columns="Primary Cell Line Name", values="ActArea"
    )
    assert_array_equal(
        csv.values, table.loc[csv.rows["drug"], csv.columns["Primary Cell Line Name"]]
    )


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32"])
@pytest.mark.parametrize("name", ["β-lapachone", "Клетки", "≥10 µM ± 3°"])
def test_even_the_shortest_table_is_decoded_rightly(tmp_path, name, encoding):
    text = f"gene,A,B\n{name},1,2\n"
    assert "".join(files.open_file(save(tmp_path, text.encode(encoding))).lines()) == text


@pytest.mark.parametrize("far", ["A1048576", "XFD1048576"])
@pytest.mark.parametrize("content", [" ", None], ids=["a space", "a format"])
def test_a_far_cell_changes_nothing(tmp_path, far, content):
    def rows_of(book):
        book.save(tmp_path / "book.xlsx")
        (table,) = open_tables(file := files.open_file(tmp_path / "book.xlsx", None))
        return [(number, list(map(written, cells))) for number, cells in table.rows()], file.notes

    book = openpyxl.Workbook()
    for row in (["", "gene", "a", "b"], [], ["", "G0", 1.5, "#DIV/0!"], ["", "G1", 2, None]):
        book.active.append(row)
    book.active.merge_cells("C4:D4")
    clean = rows_of(book)
    assert clean[0][1:] == [(3, ["", "G0", "1.5", ""]), (4, ["", "G1", "2", "2"])]
    book.active[far] = content
    book.active[far].number_format = "0.0"
    assert rows_of(book) == clean


def test_error_cells_of_an_xls_file_are_named(tmp_path):
    sheet = (book := xlwt.Workbook()).add_sheet("data")
    for number, row in enumerate([["gene", "a", "b"], ["G0", 1.5, 2.5], ["G1", 3.5]]):
        for column, cell in enumerate(row):
            sheet.write(number, column, cell)
    sheet.row(2).set_cell_error(2, "#DIV/0!")
    book.save(tmp_path / "book.xls")
    matrix = read_expression(tmp_path / "book.xls", Options())
    assert_array_equal(matrix.values, [[1.5, 2.5], [3.5, np.nan]])
    assert "#DIV/0! in data!C3" in " ".join(matrix.notes)


@pytest.mark.parametrize("cells", ['"20,003.7",950.5', '"20.003,7","950,5"'])
def test_a_number_with_both_marks_is_not_ambiguous(tmp_path, cells):
    matrix = read_expression(save(tmp_path, f"gene,a,b\nG0,{cells}\n"), Options())
    assert_array_equal(matrix.values, np.float32([[20003.7, 950.5]]))
