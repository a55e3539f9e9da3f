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
