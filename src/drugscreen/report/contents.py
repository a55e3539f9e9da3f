"""The results that the report shows. Each is read when a section first asks for it."""

from functools import cached_property

import pandas as pd

from drugscreen.cohort.small_screens import folds_can_be_scored
from drugscreen.cohort.stored import CohortDescription
from drugscreen.models.registry import lead_method
from drugscreen.models.stored import Verdict
from drugscreen.settings import Settings
from drugscreen.store.layout import Layout
from drugscreen.store.tables import read_table


class Contents:
    """A run's result tables, as the report's sections need them."""

    def __init__(self, out: Layout, settings: Settings) -> None:
        self.out, self.settings = out, settings
        self.method = lead_method(settings)  # the one that the report speaks of

    @cached_property
    def cohort(self) -> CohortDescription:
        """The cohort's description."""
        return CohortDescription.read(self.out.cohort)

    @cached_property
    def summary(self) -> pd.DataFrame:
        """summary.tsv, without `tissue_mean` if the tissues tell nothing."""
        summary = read_table(self.out.summary)
        if summary.tissue_r.notna().any() or self.method == "tissue_mean":
            return summary
        return summary[summary.method != "tissue_mean"]

    @cached_property
    def leading(self) -> pd.DataFrame:
        """The summary of `method`, best drug first."""
        of_method = self.summary[self.summary.method == self.method]
        order = of_method.verdict.map(list(Verdict).index)
        return of_method.assign(order=order).sort_values(["order", "r"], ascending=[True, False])

    @cached_property
    def scores(self) -> pd.DataFrame:
        """scores.tsv, with a row for each fit."""
        return read_table(self.out.scores)

    @cached_property
    def ranks(self) -> pd.DataFrame:
        """ranks.tsv, for the methods that are shown."""
        ranks = read_table(self.out.ranks)
        return ranks[ranks.method.isin(self.summary.method)]

    @cached_property
    def comparisons(self) -> pd.DataFrame:
        """comparisons.tsv, for the methods that are shown."""
        tests, shown = read_table(self.out.comparisons), self.summary.method
        return tests[tests.method.isin(shown) & tests.other.isin(shown)]

    @cached_property
    def calibration(self) -> pd.DataFrame:
        """calibration.tsv."""
        return read_table(self.out.calibration)

    @cached_property
    def associations(self) -> pd.DataFrame:
        """associations.tsv."""
        return read_table(self.out.associations)

    @cached_property
    def found(self) -> pd.DataFrame:
        """The associations that count as findings."""
        return self.associations[self.associations.found.astype(bool)]

    @cached_property
    def leads(self) -> pd.DataFrame:
        """leads.tsv, best drug first."""
        return self.leading[["drug"]].merge(read_table(self.out.leads))

    @cached_property
    def signatures(self) -> pd.DataFrame:
        """signatures.tsv. There is one only with a reference."""
        return read_table(self.out.signatures)

    @cached_property
    def resembles(self) -> pd.DataFrame:
        """resembles.tsv. There is one only with a reference."""
        return read_table(self.out.resembles)

    @property
    def is_scored_by_fold(self) -> bool:
        """Whether the folds are large enough for figures to show each one's r."""
        protocol = self.settings.protocol
        return folds_can_be_scored(self.scores.n_test, protocol, self.cohort.has_many_related)

    @property
    def folds_run(self) -> int:
        """How many folds of each repeat were fitted."""
        return self.scores.fold.nunique() // self.settings.repeats

    @property
    def n_folds(self) -> int:
        """How many folds the lines were split into."""
        return self.cohort.n_folds(self.settings)
