"""Ids, the table of models, and tissues."""

import numpy as np
import pandas as pd
import pytest
from helpers import cohort_frames, make_cohort, small_screen
from numpy.testing import assert_allclose

from drugscreen.cohort.stored import Cohort
from drugscreen.store.tables import read_table

EXPRESSION, LONG = small_screen(genes=8)
NAMES = [f"{'ABCDEFGHI'[i % 9]}K-{i}" for i in range(45)]
MODELS = pd.DataFrame(
    {
        "ModelID": [f"ACH-9{i:05}" for i in range(45)],
        "CellLineName": NAMES,
        "CCLEName": [f"X{i}Z_LUNG" for i in range(45)],
        "SangerModelID": [f"SIDM{i:05}" for i in range(45)],
        "COSMICID": [str(906_800 + i) for i in range(45)],
    }
)
KINDS = list(MODELS)


def named(profiled, screened):
    renames = dict(zip(EXPRESSION, screened, strict=True))
    return EXPRESSION.set_axis(list(profiled), axis=1), LONG.assign(
        cell_line=LONG.cell_line.map(renames)
    )


def assert_joined(plan, lines):
    X, y = cohort_frames(plan)
    assert_allclose(X[list(lines)], EXPRESSION, rtol=1e-6)
    assert_allclose(y.A[list(lines)], LONG.AUC[:45])


def table(folder, frame):
    frame.to_csv(folder / "table.csv", index=False)
    return folder / "table.csv"


@pytest.mark.parametrize("profiled", KINDS)
@pytest.mark.parametrize("screened", KINDS)
def test_the_model_table_joins_any_two_kinds_of_label(tmp_path, profiled, screened):
    models = table(tmp_path, MODELS.assign(OncotreeLineage=["Bowel", "Skin", "Eye"] * 15))
    plan = make_cohort(tmp_path, *named(MODELS[profiled], MODELS[screened]), aliases=models)
    assert_joined(plan, MODELS[screened])
    assert set(Cohort(plan.out).tissues) == {"Bowel", "Skin", "Eye"}


@pytest.mark.parametrize("name", ["T.T", "TT"])
def test_ids_that_disagree_never_match(tmp_path, name):
    expression, response = named(["TT", *NAMES[1:]], [name, *NAMES[1:]])
    response["ModelID"] = list(MODELS.ModelID) * 2
    ids = pd.Index(["ACH-999999", *MODELS.ModelID[1:]], name="ModelID")
    profiles = expression.T.rename_axis("cell_line").reset_index().set_axis(ids)
    plan = make_cohort(tmp_path, profiles, response)
    assert list(Cohort(plan.out).lines) == sorted(NAMES[1:])
    assert "another id than 'TT'" in list(read_table(plan.out.cell_lines).match)


def test_one_id_under_two_names_is_one_line(tmp_path):
    expression, response = named("COSMIC_" + MODELS.COSMICID, NAMES)
    response["COSMIC_ID"] = list(MODELS.COSMICID) * 2
    response.loc[45, "cell_line"] = "Other name"
    plan = make_cohort(tmp_path, expression, response)
    assert_joined(plan, NAMES)
    assert cohort_frames(plan)[1].notna().all(axis=None)


def test_a_name_that_only_resembles_a_models_is_not_that_model(tmp_path):
    models = table(tmp_path, MODELS.replace({NAMES[0]: "TT"}))
    plan = make_cohort(tmp_path, *named(MODELS.ModelID, ["TT", "T.T", *NAMES[2:]]), aliases=models)
    assert_allclose(cohort_frames(plan)[1].A["TT"], LONG.AUC[0])
    assert len(Cohort(plan.out).lines) == 44


def tissues(folder, given=None, **columns):
    expression, response = named(NAMES, NAMES)
    config = {} if given is None else {"tissues": table(folder, given)}
    plan = make_cohort(folder, expression, response.assign(**columns), **config)
    cohort = Cohort(plan.out)
    return list(pd.Series(cohort.tissues, cohort.lines)[NAMES]), plan.out.check.read_text()


def test_spellings_of_a_tissue_are_one_and_na_is_none(tmp_path):
    spelt = [
        "Lung",
        "Lung",
        "LUNG",
        "Soft tissue",
        "soft_tissue",
        "Esophagus",
        "oesophagus",
        "NA",
        "",
    ]
    found, _ = tissues(tmp_path, pd.DataFrame({"cell_line": NAMES, "tissue": spelt * 5}))
    assert found == (["Lung"] * 3 + ["Soft tissue"] * 2 + ["Esophagus"] * 2 + [""] * 2) * 5


def test_two_tissues_for_one_line_are_reported(tmp_path):
    found, said = tissues(tmp_path, tissue=["Lung"] * 45 + ["Breast"] + ["Lung"] * 44)
    assert found == [""] + ["Lung"] * 44
    assert "AK-0 (Breast and Lung; taken as none)" in said
    given = pd.DataFrame({"cell_line": NAMES, "tissue": ["Skin"] + ["Lung"] * 44})
    assert "AK-0 (Lung and Skin; taken as Skin)" in tissues(tmp_path, given, tissue="Lung")[1]


def test_gdscs_table_is_read_and_lends_its_words_to_the_lines_that_it_lacks(tmp_path):
    details = {
        "Sample Name": NAMES[:40],
        "COSMIC identifier": range(40),
        "GDSC\nTissue descriptor 1": "bowel",
    }
    total = pd.DataFrame([["TOTAL:", np.nan, ""]], columns=list(details))
    found, _ = tissues(
        tmp_path, pd.concat([pd.DataFrame(details), total]), tissue="large intestine"
    )
    assert found == ["bowel"] * 45


def test_prism_joins_the_stand_in_expression_through_depmaps_table(shared, tmp_path):
    data = shared / "data"
    files = data / "standin_series_matrix.txt.gz", data / "prism_secondary_auc.tsv.gz"
    plan = make_cohort(tmp_path, *files, aliases=data / "Model.csv.gz")
    lines = read_table(plan.out.cell_lines).query("matched").set_index("cell_line")
    models = pd.read_csv(data / "Model.csv.gz", index_col=0).loc[lines.index]
    assert len(lines) > 400
    assert list(lines.tissue) == list(models.OncotreeLineage.fillna(""))
    stripped = lines.expression_name.str.upper().str.replace(r"\W|_", "", regex=True)
    assert (stripped == models.StrippedCellLineName).mean() > 0.98
