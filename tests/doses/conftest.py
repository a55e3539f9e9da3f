import pandas as pd
import pytest

import drugscreen


@pytest.fixture
def fitted(tmp_path):
    """`drugscreen.curves` on a frame or a path. It saves no figures, which are slow."""

    def run(wells, **settings):
        if isinstance(wells, pd.DataFrame):
            wells.to_csv(tmp_path / "wells.csv", index=False)
            wells = tmp_path / "wells.csv"
        return drugscreen.curves(wells, tmp_path / "out", **{"figure_drugs": []} | settings)

    return run


@pytest.fixture
def read(fitted, tmp_path):
    def run(text, **settings):
        (tmp_path / "given.csv").write_text(text)
        return fitted(tmp_path / "given.csv", **settings).curves

    return run
