"""Layouts as public screens and usual tools write them, from files to the cohort."""

import numpy as np
import pandas as pd
import pytest
from helpers import cohort_frames, small_screen, text_cohort
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from drugscreen.core.notes import InputError
from drugscreen.doses.response import read_response
from drugscreen.settings import Options

EXPRESSION, LONG = small_screen(genes=8)
WIDE = LONG.pivot(index="cell_line", columns="drug", values="AUC")
LINES = list(WIDE.index)


def build(folder, expression=EXPRESSION, response=LONG, **config):
    plan = text_cohort(folder, expression, response, **config)
    return plan, *cohort_frames(plan), plan.out.check.read_text()


def assert_clean(folder, *files, **config):
    _, X, y, said = build(folder, *files, **config)
    assert_allclose(X.loc[EXPRESSION.index, LINES], EXPRESSION[LINES], rtol=1e-6)
    assert X.shape == EXPRESSION.shape
    pd.testing.assert_frame_equal(y, WIDE, check_names=False)
    return said


def twice(column, first, second, shift=2.0):
    """Drug A is there twice, and this column tells the two apart."""
    again = LONG[LONG.drug == "A"].assign(AUC=lambda t: t.AUC + shift, **{column: second})
    return pd.concat([LONG.assign(**{column: first}), again])


@pytest.mark.parametrize(
    ("column", "first", "second"),
    [
        ("DRUG_ID", 1007, 1819),
        ("DATASET", "GDSC1", "GDSC2"),
        ("time (h)", 24, 72),
        ("Condition", "hypoxia", "plain"),
    ],
)
def test_an_id_or_condition_makes_separate_drugs(tmp_path, column, first, second):
    plan, _, y, _ = build(tmp_path, response=twice(column, first, second), drugs="A")
    assert list(y) == [f"A [{first}]", f"A [{second}]", "B"]
    assert_allclose(y.iloc[:, :2].T, [WIDE.A, WIDE.A + 2])
    assert len(plan.drug_ids()) == 2
    pooled = build(tmp_path, response=twice(column, first, second), average_over=[column])[2]
    assert_allclose(pooled.A, WIDE.A + 1)


def test_two_ids_are_two_drugs_even_on_different_lines_or_in_a_matrix(tmp_path):
    halves = LONG.assign(DRUG_ID=np.where(LONG.index < 23, 1, 2))
    y = build(tmp_path, response=halves, min_lines=9)[2]
    assert y.count().to_dict() == {"A [1]": 23, "A [2]": 22, "B": 45}
    rows = WIDE.T.reset_index().assign(drug="A")
    rows.insert(0, "DRUG_ID", [1007, 1819])
    assert_allclose(build(tmp_path, response=rows)[2][["A [1007]", "A [1819]"]], WIDE)


@pytest.mark.parametrize("column", ["replicate", "Plate ID", "well", "RMSE", "r2"])
def test_repeats_are_averaged_and_reported(tmp_path, column):
    _, _, y, said = build(tmp_path, response=twice(column, 1, 2))
    assert_allclose(y.A, WIDE.A + 1)
    assert "Pooled     45 drug and line pairs" in said


def test_an_unknown_column_that_tells_rows_apart_is_refused_until_a_setting_decides(tmp_path):
    response = twice("medium", "RPMI", "DMEM")
    with pytest.raises(
        InputError, match=r"line 92.*'medium' has 'DMEM'.*`average_over`.*`separate_by`"
    ):
        build(tmp_path, response=response)
    assert list(build(tmp_path, response=response, separate_by="medium")[2]) == [
        "A [DMEM]",
        "A [RPMI]",
        "B",
    ]
    assert_allclose(build(tmp_path, response=response, average_over="all")[2].A, WIDE.A + 1)


def test_a_column_of_metrics_selects_one(tmp_path):
    values = LONG.rename(columns={"AUC": "value"})
    both = pd.concat(
        [values.assign(metric="ic50", value=values.value * 20), values.assign(metric="auc")]
    )
    assert "Measure    auc" in assert_clean(tmp_path, EXPRESSION, both)
    assert_allclose(build(tmp_path, response=both, response_column="IC50")[2], np.log(WIDE * 20))
    with pytest.raises(InputError, match=r"column 'metric'.*`response_column` to one of 'x', 'y'"):
        build(tmp_path, response=both.replace({"auc": "x", "ic50": "y"}))


def doses(levels=(0.01, 0.1, 1, 10)):
    """Viability falls in a straight line, from 1 at 0.01 to 1 − AUC/10 at 10."""
    steps = [
        LONG.assign(dose=d, viability=1 - LONG.AUC / 10 * (np.log10(d) + 2) / 3) for d in levels
    ]
    return pd.concat(steps, ignore_index=True).drop(columns="AUC")


DOSE_FORMS = {
    "fraction": lambda t: t,
    "percent": lambda t: t.assign(viability=100 * t.viability),
    "inhibition": lambda t: t.assign(inhibition=100 - 100 * t.pop("viability")),
    "logarithms": lambda t: t.assign(log10_dose=np.log10(t.pop("dose"))),
    "units": lambda t: t.assign(
        unit=np.where(t.dose < 1, "nM", "µM"), dose=t.dose.replace({0.01: 10, 0.1: 100})
    ),
    "controls": lambda t: pd.concat([t, t[:90].assign(dose=0)]),
    "replicates": lambda t: pd.concat(
        t.assign(rep=k, viability=t.viability + k / 50) for k in (-1, 1)
    ),
    "some go further": lambda t: pd.concat([t, t[:20].assign(dose=100, viability=0)]),
    "other steps": lambda t: pd.concat(
        [t[t.drug == "B"], doses((0.01, 3, 10)).query("drug == 'A'")]
    ),
}


@pytest.mark.parametrize("form", DOSE_FORMS)
def test_doses_become_an_activity_area(tmp_path, form):
    plan, _, y, said = build(tmp_path, response=DOSE_FORMS[form](doses()))
    assert_allclose(y[WIDE < 10], WIDE[WIDE < 10] / 20, atol=1e-8)
    assert "became one activity area" in said
    assert "High is sensitive" in said
    assert len(plan.description.curves) == 14


def test_a_single_dose_is_not_called_an_area_without_a_word(tmp_path):
    _, _, y, said = build(tmp_path, response=doses().query("drug == 'B' or dose == 10"))
    assert_allclose(y.A, (WIDE.A / 10).clip(0, 1), atol=1e-8)
    assert "share only one dose of 'A'," in said


def test_counts_with_points_between_thousands_are_not_misread_silently(tmp_path):
    counts = (EXPRESSION.rank(axis=1) * 67).astype(int)
    text = counts.map("{:,}".format).to_csv(sep="\t").replace(",", ".")
    with pytest.raises(InputError, match="thousands are parted"):
        build(tmp_path, text)
    screen = LONG.to_csv(sep="\t", decimal=",", index=False)
    X = build(tmp_path, text, screen, decimal="comma", log_expression=False)[1]
    assert_allclose(X.loc[counts.index, LINES], counts[LINES])
    X = build(tmp_path, decimals := (counts / 7).round(3), log_expression=False)[1]
    assert_allclose(X.loc[counts.index, LINES], decimals[LINES], rtol=1e-6)


def test_one_short_curve_is_left_out_and_raw_signal_is_refused(tmp_path):
    table = doses()
    _, _, y, said = build(tmp_path, response=table.drop([180, 270]))
    assert np.isnan(y.A[table.cell_line[0]])
    assert_allclose(y.A.dropna(), WIDE.A[y.A.notna()] / 20, atol=0.01)
    assert "1 curves do not span" in said
    with pytest.raises(InputError, match="not a viability"):
        build(tmp_path, response=table.assign(viability=table.viability * 1e5))


def test_the_activity_area_follows_the_ccles_own(shared, tmp_path):
    table = pd.read_csv(shared / "data/CCLE_NP24.2009_Drug_data_2015.02.24.csv", dtype=str)
    lists = {"dose": table["Doses (uM)"], "viability": table["Activity Data (median)"]}
    raw = (
        table.iloc[:, 1:3]
        .assign(**{k: v.str.split(",") for k, v in lists.items()})
        .explode([*lists])
    )
    raw.assign(viability=100 + raw.viability.astype(float)).to_csv(tmp_path / "raw", index=False)
    matrix = read_response(tmp_path / "raw", Options())
    ours = (
        pd.DataFrame(matrix.values, matrix.rows["drug"], *matrix.columns.values()).stack().dropna()
    )
    theirs = table.set_index(["Compound", "Primary Cell Line Name"]).ActArea.astype(float)
    ours = ours.rename_axis(theirs.index.names)
    assert len(ours) > 0.97 * len(theirs)
    assert ours.corr(theirs) > 0.97


def test_a_table_whose_lines_repeat_is_not_wide(tmp_path):
    table = LONG.replace({"A": "740", "B": "752"}).rename(columns={"drug": "Agent no."})
    with pytest.raises(InputError, match=r"45 lines have several rows.*`drug_column`"):
        build(tmp_path, response=table)
    assert list(build(tmp_path, response=table, drug_column="Agent no.")[2]) == ["740", "752"]
    repeats = pd.concat({1: WIDE - 1, 2: WIDE + 1}, names=["replicate"]).swaplevel().reset_index()
    assert_clean(tmp_path, EXPRESSION, repeats)


@pytest.mark.parametrize("corner", ["Entrez_Gene_Id", None])
def test_bare_numbers_do_not_match_across_axes(tmp_path, corner):
    expression = small_screen(genes=60)[0].set_axis(pd.Index(range(2, 62), name=corner))
    response = WIDE.set_axis(pd.Index(range(1, 46), name="sample")).reset_index()
    with pytest.raises(InputError, match="No cell lines match"):
        build(tmp_path, expression, response)
    numbered = EXPRESSION[LINES].set_axis(range(1, 46), axis=1)
    assert_allclose(build(tmp_path, numbered, response)[2].loc["7"], WIDE.iloc[6])


def test_censored_values_are_taken_at_their_bound_and_counted(tmp_path):
    wide = WIDE.astype(object)
    wide.iloc[:30, 0], wide.iloc[0, 1] = ">10", "< 0.0025"
    for response in (wide.reset_index(), wide.stack().rename("AUC").reset_index()):
        _, _, y, said = build(tmp_path, response=response)
        assert_allclose(y.A, [10] * 30 + list(WIDE.A[30:]))
        assert y.B.iloc[0] == 0.0025
        assert "31 censored values" in said
    with pytest.raises(InputError, match="column 'A': 'inactive' is not a number"):
        build(tmp_path, response=wide.replace(">10", "inactive").reset_index())


def test_infinite_and_runaway_values_are_named_and_left_out(tmp_path):
    table = LONG.copy()
    table.loc[[3, 50], "AUC"] = 3e21, np.inf
    _, _, y, said = build(tmp_path, response=table)
    assert y.count().sum() == 88
    assert "3e+21 at LINE-3_LIVER, A (row 5)" in said
    assert "inf at LINE-5_SKIN, B" in said
    table = LONG.rename(columns={"AUC": "IC50"})
    assert "Low is sensitive, as for ln IC50" in build(tmp_path, response=table)[3]
    with pytest.raises(InputError, match=r"needs positive values.*LINE-0_LUNG"):
        build(tmp_path, response=table.assign(IC50=-table.IC50), log_response=True)


def stacked():
    rows = [["model_id", "", *(f"SIDM{i:05}" for i in range(45))], ["model_name", "", *EXPRESSION]]
    rows += [["data_source", "", *["Sanger"] * 45], ["gene_id", "symbol", *[""] * 45]]
    rows += [[f"SIDG{i}", gene, *row] for i, (gene, row) in enumerate(EXPRESSION.iterrows())]
    return pd.DataFrame(rows).to_csv(header=False, index=False)


def labelled(frame, **columns):
    return pd.concat([pd.DataFrame(columns, frame.index), frame], axis=1)


MELTED = EXPRESSION.melt(var_name="sample", value_name="tpm", ignore_index=False)
BAMS = EXPRESSION.rename(columns="aligned/{}.sorted.bam".format).rename_axis("Geneid")
EXPRESSION_FORMS = {
    "long": MELTED,
    "long, with counts": labelled(MELTED, read_count=7),
    "several header rows": stacked(),
    "pandas' two levels": pd.concat(
        {"batch": EXPRESSION}, axis=1, names=["run", "sample"]
    ).to_csv(),
    "featureCounts": "# Program:featureCounts v2.0.6\n"
    + labelled(BAMS, Chr="1", Start=100, End=900, Strand="+", Length=801).to_csv(sep="\t"),
    "CellMiner": labelled(
        EXPRESSION.add_prefix("BR:"), **{"Entrez gene id e": 7157, "Cytoband f": "17p13"}
    ).rename(columns={"BR:LINE-0_LUNG": "LC:LINE-0_LUNG"}),
    "a suffix": EXPRESSION.add_suffix("_RNA"),
}


@pytest.mark.parametrize("form", EXPRESSION_FORMS)
def test_ordinary_expression_files_are_read(tmp_path, form):
    assert_clean(tmp_path, EXPRESSION_FORMS[form], LONG)


def test_long_expression_from_two_sources_is_not_pooled(tmp_path):
    both = pd.concat([MELTED.assign(lab="x"), MELTED.assign(lab="y", tpm=MELTED.tpm + 1)])
    with pytest.raises(InputError, match="its column 'lab' has 'y' for 'x'"):
        build(tmp_path, both)


def test_genes_with_no_name_or_another_id_are_never_averaged(tmp_path):
    names = pd.Index(["NA", "NA", "---", "---", "TEC", "TEC", "", "G7"], name="Hugo_Symbol")
    ids = [11, 12, "", "", 7006, 100124696, 17, 18]
    X = build(tmp_path, labelled(EXPRESSION, Entrez_Gene_Id=ids).set_axis(names))[1]
    assert list(X.index) == ["11", "12", "#3", "#4", "TEC (7006)", "TEC (100124696)", "17", "G7"]
    assert_allclose(X, EXPRESSION[LINES], rtol=1e-6)


def test_check_opens_with_what_to_confirm(tmp_path):
    opening = build(tmp_path, EXPRESSION.iloc[:, 1:], twice("rep", 1, 2))[3].split("\n\n")[0]
    headings = [line[:12].strip() for line in opening.splitlines()[1:]]
    assert headings == [
        *("Layout", "", "Columns", "", "Left aside", "Measure", "Direction", "Matched", "Drugs"),
        *("Pooled", "Dropped"),
    ]
    assert "1 screened lines have no expression: 'LINE-0_LUNG'" in opening
    assert (
        "High is sensitive, as set"
        in build(tmp_path, response=WIDE.reset_index(), sensitive="high")[3]
    )


RICH = pd.concat(
    [twice("DRUG_ID", 1, 2).assign(rep=k, AUC=lambda t, k=k: t.AUC + k) for k in (1, 2)]
)
RICH = RICH.assign(COSMIC_ID=RICH.cell_line.map(LINES.index) + 900_000, DATASET=RICH.DRUG_ID + 5)
SCREENS = {"rich": RICH, "doses": doses(), "wide": WIDE.reset_index()}


def result(folder, expression, response):
    _, X, y, said = build(folder, expression, response)
    return pd.concat([X.sort_index().astype(float), y.T]), said


@settings(max_examples=15)
@given(st.sampled_from(list(SCREENS)), st.booleans(), st.integers(0, 2**31))
def test_no_reordering_changes_the_result(tmp_path_factory, screen, long, seed):
    def shuffled(frame, fixed=0):
        rng = np.random.default_rng(seed)
        columns = [*range(fixed), *fixed + rng.permutation(frame.shape[1] - fixed)]
        return frame.iloc[rng.permutation(len(frame)), columns]

    folder, expression = tmp_path_factory.mktemp("order"), MELTED if long else EXPRESSION
    before = result(folder, expression, SCREENS[screen])[0]
    after = result(folder, shuffled(expression), shuffled(SCREENS[screen], screen == "wide"))[0]
    pd.testing.assert_frame_equal(after, before, rtol=1e-12)


HEADINGS = [
    "note",
    "batch",
    "time",
    "well",
    "dose",
    "metric",
    "IC50",
    "ActArea",
    "ModelID",
    "name",
    "tissue",
]


@given(
    st.sampled_from(list(SCREENS)),
    st.sampled_from(HEADINGS),
    st.sampled_from([1, 2, 999]),
    st.booleans(),
)
def test_adding_a_column_never_silently_changes_the_result(
    tmp_path_factory, screen, heading, kinds, words
):
    folder, table = tmp_path_factory.mktemp("column"), SCREENS[screen].reset_index(drop=True)
    values = pd.Series(np.random.default_rng(0).integers(kinds, size=len(table)) + 1, name=heading)
    before, said_before = result(folder, EXPRESSION, table)
    more = pd.concat([table, values.map("x{}".format) if words else values], axis=1)
    try:
        after, said = result(folder, EXPRESSION, more)
    except InputError:
        return
    if not (after.shape == before.shape and np.allclose(after, before, equal_nan=True)):
        news = "\n".join(set(said.splitlines()) - set(said_before.splitlines()))
        assert heading in news or heading in after.index or "Warning" in news


@pytest.mark.parametrize("others", [10, 6000])
def test_lines_on_both_axes_are_refused_however_long_one_is(tmp_path, others):
    rows = [*LINES, *(f"G{i}" for i in range(others))]
    values = np.random.default_rng(0).normal(size=(len(rows), len(LINES))).round(2)
    with pytest.raises(InputError, match="both its rows and its columns"):
        build(tmp_path, pd.DataFrame(values, rows, LINES))
