import anndata
import numpy as np
import pandas as pd
import pytest
from helpers import SMALL, fit_dates, make_cohort, small_screen, snakemake, write_inputs
from numpy.testing import assert_allclose
from scipy import sparse

import drugscreen
from drugscreen.core.notes import InputError
from drugscreen.readers.expression import read_expression
from drugscreen.settings import Options

SETTINGS = SMALL | {"protocol": "screen", "methods": ["ensemble"], "figure_dpi": 30}


@pytest.mark.slow
def test_frames_give_the_workflows_results_and_predict_new_samples(tmp_path, monkeypatch, caplog):
    monkeypatch.chdir(tmp_path)
    expression, response = small_screen()
    results = drugscreen.run(expression, response, cores=2, **SETTINGS)
    files = SETTINGS | write_inputs(tmp_path, expression, response) | {"methods": "ensemble"}
    snakemake(tmp_path, "files/summary.tsv", results="files", **files)
    pd.testing.assert_frame_equal(results.predictions, drugscreen.load("files").predictions)
    assert list(results.summary.drug) == ["A", "B"]
    assert list(results.biomarkers.query("rank == 1").gene) == ["G0", "G1"]

    new = small_screen(seed=1)[0]
    table = drugscreen.load("results").predict(new, drugs=["B"])
    assert np.corrcoef(table.predicted, new.loc["G1"])[0, 1] > 0.8
    assert_allclose(results.predict(anndata.AnnData(new.T), drugs="B").predicted, table.predicted)

    dates = fit_dates(results.folder)
    drugscreen.run(expression, response, **SETTINGS)
    assert fit_dates(results.folder) == dates
    assert not caplog.messages
    make_cohort(tmp_path, *small_screen(seed=2))
    drugscreen.load("results")
    assert "older than its data" in caplog.text


def test_failures_are_raised_with_their_cause(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    expression, response = small_screen()
    with pytest.raises(InputError, match=r"nearest .* are 'n_genes'"):
        drugscreen.run(expression, response, n_gene=3)
    with pytest.raises(InputError, match="line 2, column 'AUC': 'dead' is not a number"):
        drugscreen.run(expression, response.assign(AUC=["dead", *response.AUC[1:]]))
    with pytest.raises(InputError, match="Give a `results` folder"):
        drugscreen.load(".")


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_matrix])
def test_h5ad_is_read_with_its_labels(tmp_path, form):
    frame = small_screen()[0]
    obs = pd.DataFrame({"tissue": "Lung", "depth": 1}, frame.columns)
    anndata.AnnData(form(frame.T.to_numpy()), obs, frame[[]]).write_h5ad(tmp_path / "x")
    matrix = read_expression(tmp_path / "x", Options())
    assert_allclose(matrix.values, frame, rtol=1e-6)
    assert matrix.columns == {"obs_names": list(frame.columns), "tissue": ["Lung"] * 45}
    assert matrix.rows == {"var_names": list(frame.index)}
