"""The results that the report shows. Each is read when a section first asks for it."""

from functools import cached_property

import pandas as pd

from drugscreen.cohort.description import CohortDescription
from drugscreen.learn.methods import METHODS, lead_method
from drugscreen.settings import Settings
from drugscreen.store.layout import Layout
from drugscreen.store.tables import read_table


class Contents:
    def __init__(self, out: Layout, settings: Settings) -> None:
        self.out, self.settings = out, settings
        self.method = lead_method(settings)  # the one that the report speaks of

    @cached_property
    def cohort(self) -> CohortDescription:
        return CohortDescription.read(self.out.cohort)

    @cached_property
    def summary(self) -> pd.DataFrame:
        return read_table(self.out.summary)

    @cached_property
    def leading(self) -> pd.DataFrame:
        """The summary of `method`, best drug first."""
        own = self.summary[self.summary.method == self.method]
        return own.sort_values("mean_r", ascending=False)

    @cached_property
    def scores(self) -> pd.DataFrame:
        return read_table(self.out.scores)

    @cached_property
    def ranks(self) -> pd.DataFrame:
        return read_table(self.out.ranks)

    @cached_property
    def comparisons(self) -> pd.DataFrame:
        return read_table(self.out.comparisons)

    @cached_property
    def calibration(self) -> pd.DataFrame:
        return read_table(self.out.calibration)

    @cached_property
    def genes(self) -> pd.DataFrame | None:
        """The biomarkers of `method`, if it lists any."""
        if not METHODS[self.method].lists_genes:
            return None
        biomarkers = read_table(self.out.biomarkers)
        return biomarkers[biomarkers.method == self.method]
