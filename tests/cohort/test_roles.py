"""Every column has one role, and what is not understood is named."""

import numpy as np
import pandas as pd
import pytest
from helpers import cohort_frames, make_cohort, small_screen, text_cohort
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from drugscreen.api.frames import as_setting
from drugscreen.cohort.stored import Cohort
from drugscreen.core.matrix import Role
from drugscreen.core.measure import sensitive_end
from drugscreen.core.notes import InputError
from drugscreen.doses.response import read_response
from drugscreen.readers.expression import read_expression
from drugscreen.settings import Options

EXPRESSION, LONG = small_screen(genes=8, lines=20)
WIDE = LONG.pivot(index="cell_line", columns="drug", values="AUC")
IC50 = LONG.rename(columns={"AUC": "IC50"})
PER_MICROMOLAR = {"M": 1e-6, "mM": 1e-3, "uM": 1, "µM": 1, "μmol/L": 1, "nM": 1e3, "pM": 1e6}
UNITS = st.lists(st.sampled_from(list(PER_MICROMOLAR)), min_size=1, max_size=5)


def build(folder, expression=EXPRESSION, response=LONG, **config):
    plan = text_cohort(folder, expression, response, **{"min_lines": 10} | config)
    return *cohort_frames(plan), plan.out.check.read_text()


def in_units(table, column, units, place):
    """The table with this column of µM in other units, which are written in this place."""
    units = np.resize(units[:1] if place == "heading" else units, len(table))
    values = table[column] * [PER_MICROMOLAR[unit] for unit in units]
    if place == "heading":
        return table.assign(**{column: values}).rename(columns={column: f"{column} ({units[0]})"})
    if place == "cell":
        return table.assign(**{column: values.astype(str) + " " + units})
    return table.assign(**{column: values, "unit": units})


@settings(max_examples=20)
@given(UNITS, st.sampled_from(["heading", "cell", "column"]), st.booleans())
def test_a_change_of_unit_changes_no_response(tmp_path_factory, units, place, logged):
    response = in_units(IC50, "IC50", units, place)
    y = build(tmp_path_factory.mktemp("units"), response=response, log_response=logged)[1]
    assert_allclose(y, np.log(WIDE) if logged else WIDE, rtol=1e-12)


@pytest.mark.parametrize(("heading", "log"), [("ln IC50", np.log), ("log10(IC50)", np.log10)])
def test_a_logarithm_is_converted_too(tmp_path, heading, log):
    response = in_units(IC50, "IC50", ["nM", "uM"], "column")
    response[heading] = log(response.pop("IC50"))
    assert_allclose(build(tmp_path, response=response)[1], log(WIDE))


def test_a_matrix_may_have_units_in_its_cells(tmp_path):
    cells = in_units(IC50, "IC50", ["nM", "uM", "M"], "cell")
    matrix = cells.pivot(index="cell_line", columns="drug", values="IC50").reset_index()
    assert_allclose(build(tmp_path, response=matrix)[1], WIDE)


HEADINGS = st.sampled_from([
    "Notes", "Passage", "batch", "qc", "passed", "excluded", "unit", "drug2", "anchor", "dose",
    "time", "replicate", "plate", "tissue", "IC50", "viability", "RMSE", "BETA", "metric", "id",
    "name", "type", "control", "sample", "gene", "value", "max_conc", "DRUG_ID", "A SD",
]) | st.text("abcxyz _", min_size=3, max_size=8).map(lambda text: f"q{text}q")  # fmt: skip
CELLS = st.sampled_from([
    ["x"], ["x", "y", ""], ["PASS", "FAIL", "PASS"], [0, 1, 1], [True, False], ["nM", "uM"],
    [24, 48], [""], np.linspace(0.1, 9, 37).round(3).tolist(), ["slow grower", "", "", ""],
])  # fmt: skip
LAYOUTS = {
    "long screen": ("response", LONG),
    "wide screen": ("response", WIDE.reset_index()),
    "expression": ("expression", EXPRESSION.reset_index()),
    "long expression": ("expression", EXPRESSION.reset_index().melt("gene", var_name="sample")),
}


@settings(max_examples=80)
@given(st.sampled_from(list(LAYOUTS)), HEADINGS, CELLS, st.integers(1, 30))
def test_an_added_column_changes_nothing_or_is_named(
    tmp_path_factory, layout, heading, cells, place
):
    key, table = LAYOUTS[layout]
    table = table.copy()
    table.insert(min(place, table.shape[1]), heading, np.resize(cells, len(table)), True)
    try:
        X, y, said = build(tmp_path_factory.mktemp("added"), **{key: table.to_csv(index=False)})
    except InputError as error:
        said, is_unchanged = str(error), False
        heading = next((cell for cell in cells if repr(cell) in said), heading)
    else:
        same_names = list(y) == ["A", "B"] and X.shape == EXPRESSION.shape
        is_unchanged = same_names and y.equals(WIDE) and np.allclose(X, EXPRESSION[X.columns])
    in_use = [line for line in said.splitlines() if "Left aside" not in line]
    assert is_unchanged or any(repr(heading) in line for line in in_use), said


def test_check_lists_every_column_and_the_drugs_kept(tmp_path):
    response = LONG.assign(Operator="me", RMSE=0.1, flavour=np.resize(list("abc"), len(LONG)))
    said = build(tmp_path, response=response, ignore_columns=["rmse"])[2]
    assert "cell line 'cell_line'; drug 'drug'; response 'AUC'" in said
    assert "note 'Operator'; in `ignore_columns` 'RMSE'; not understood 'flavour'" in said
    assert "'A', 'B'" in said


def test_a_column_has_no_second_role(tmp_path):
    """`name` could head the drugs, and `sample` the lines."""
    response = LONG.rename(columns={"cell_line": "name", "drug": "sample"})
    y = build(tmp_path, response=response, cell_line_column="name", drug_column="sample")[1]
    assert_allclose(y, WIDE)


def test_a_partner_at_dose_zero_or_a_vehicle_makes_no_combination(tmp_path):
    own = LONG[LONG.drug == "A"]
    partners = [("", ""), ("DMSO", ""), ("C", 0), ("C", 1), ("C", 5)]
    response = pd.concat(own.assign(drug2=name, dose2=dose) for name, dose in partners)
    assert sorted(build(tmp_path, response=response)[1]) == ["A", "A + C [1]", "A + C [5]"]


@pytest.mark.parametrize(
    ("heading", "good", "bad"),
    [("QC", "pass", "FAIL"), ("passed_qc", True, False), ("Exclude", "", "x"), ("z", "ok", "bad")],
)
def test_failed_rows_are_left_out_and_counted(tmp_path, heading, good, bad):
    failed = LONG[:7].assign(AUC=99, **{heading: bad})
    _, y, said = build(tmp_path, response=pd.concat([LONG.assign(**{heading: good}), failed]))
    assert_allclose(y, WIDE)
    assert "7 rows failed" in said


def test_no_drug_left_is_an_error(tmp_path):
    with pytest.raises(InputError, match="min_lines"):
        build(tmp_path, min_lines=30)


def test_a_long_screen_given_as_the_expression_looks_swapped(tmp_path):
    with pytest.raises(InputError, match="look swapped"):
        build(tmp_path, LONG.to_csv(index=False), EXPRESSION.to_csv())


def test_the_organoids_other_figures_are_left_aside(shared):
    path = shared / "data/organoid_crc_response.tsv.gz"
    screen = read_response(path, Options())
    assert dict(screen.roles)["BETA"] is Role.FIGURE
    assert len(screen.values) == 83


def test_gcsis_headings_are_known(shared):
    screen = read_response(shared / "data/gcsi_gr_metrics.tsv.gz", Options())
    roles = {role for _, role in screen.roles}
    assert {Role.CELL_LINE, Role.DRUG, Role.RESPONSE} <= roles
    assert Role.UNKNOWN not in roles


ENDS = {
    "low": ["IC50", "LN_IC50", "log10(IC50 [M])", "AUC", "% viability", "GR50", "IC50 (µM)"],
    "high": ["-log(IC50)", "NLOGGI50", "pIC50", "1-AUC", "1 − viability", "AAC", "GR_AOC", "DSS2"],
    None: ["overall survival", "GR_AUC", "Emax", "delta AUC", "IC50 rank", "sauce", "AUC z"],
}


@pytest.mark.parametrize("end", ENDS)
def test_a_direction_comes_from_a_whole_name(end):
    assert {name: sensitive_end(name) for name in ENDS[end]} == dict.fromkeys(ENDS[end], end)


def test_recist_classes_are_two(tmp_path):
    classes = np.resize(["CR", "PR", "SD", "Progressive Disease", "NE"], 20)
    response = pd.DataFrame({"patient": WIDE.index, "drug": "A", "response": classes})
    plan = text_cohort(tmp_path, EXPRESSION, response, min_lines=10)
    assert_allclose(cohort_frames(plan)[1].A, np.resize([1, 1, 0, 0, np.nan], 20))
    assert Cohort(plan.out).description.measure.sensitive == "high"


def test_tcgas_ids_of_genes_and_of_aliquots(tmp_path):
    samples = [f"TCGA-AB-{2800 + k}-01" for k in range(20)]
    expression = EXPRESSION.set_axis([f"{name}A-11R-A155-07" for name in samples], axis=1)
    expression[f"{samples[0]}B-21R-A277-07"] = expression.iloc[:, 0] + 2
    expression.index = pd.Index([f"G{j}|{j + 1}" for j in range(8)], name="gene")
    response = LONG.replace(dict(zip(EXPRESSION, samples, strict=True)))
    X = build(tmp_path, expression, response)[0]
    assert list(X.index) == list(EXPRESSION.index)
    assert_allclose(X, EXPRESSION + np.eye(20)[0], rtol=1e-6)


GDC = """# gene-model: GENCODE v36
gene_id,gene_name,gene_type,unstranded,stranded_first,stranded_second,tpm_unstranded,fpkm_unstranded,fpkm_uq_unstranded
N_unmapped,,,100,100,100,,,
N_noFeature,,,7,50,51,,,
ENSG00000000003.15,TSPAN6,protein_coding,3432,1743,1689,56.5,15.1,16.2
ENSG00000000005.6,TNMD,protein_coding,2,1,1,0.1,0.03,0.04
ENSG00000000419.13,DPM1,protein_coding,1500,760,740,92.8,24.8,26.6
"""


def test_one_samples_counts_from_the_gdc_are_one_sample(tmp_path):
    (path := tmp_path / "tumour7.rna_seq.tsv").write_text(GDC.replace(",", "\t"))
    matrix = read_expression(path, Options())
    assert matrix.columns == {"sample": ["tumour7"]}
    assert_allclose(matrix.values, [[56.5], [0.1], [92.8]], rtol=1e-6)


def test_a_frames_unnamed_integer_index_is_its_labels(tmp_path):
    entrez = [7157, 1956, 3845, 673, 2064, 5290, 4893, 5728]
    expression = as_setting(EXPRESSION.set_axis(entrez), tmp_path, "expression")
    response = as_setting(LONG[::-1], tmp_path, "response")  # whose index is no label
    X, y = cohort_frames(make_cohort(tmp_path, expression, response, min_lines=10))
    assert list(X.index) == list(map(str, entrez))
    assert_allclose(y, WIDE.loc[y.index])


def test_notes_on_the_first_lines_do_not_make_them_a_header(tmp_path):
    response = WIDE.reset_index().assign(remark=["slow", "thawed twice"] + [""] * 18)
    assert_allclose(build(tmp_path, response=response)[1], WIDE)


def test_a_second_column_of_one_heading_hides_no_names(tmp_path):
    table = LAYOUTS["long expression"][1].copy()
    table.insert(2, "sample", "", allow_duplicates=True)
    assert_allclose(build(tmp_path, table.to_csv(index=False))[0][EXPRESSION.columns], EXPRESSION)


def test_names_may_stand_after_the_numbers(tmp_path):
    calls = EXPRESSION.round().astype(int) - 7
    table = calls.assign(Cytoband="7q34", **{"Locus ID": range(8), "Gene Symbol": calls.index})
    response = WIDE.assign(Notes="slow").reset_index().iloc[:, ::-1]
    X, y, _ = build(tmp_path, table.to_csv(index=False), response)
    pd.testing.assert_frame_equal(X[calls.columns], calls, check_dtype=False, check_names=False)
    assert_allclose(y[["A", "B"]], WIDE)
