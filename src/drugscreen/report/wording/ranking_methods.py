"""The methods paragraph of a ranking."""

import pandas as pd

from drugscreen.cohort.stored import Cohort
from drugscreen.learn.fit_catalog import FitCatalog
from drugscreen.learn.methods import lead_method
from drugscreen.ranking.advice import LEAST_FOLD, LEAST_PERCENTILE, is_judged_by_fold
from drugscreen.ranking.folds import with_ranking_folds
from drugscreen.ranking.reliability import LEAST_R
from drugscreen.report.credits import credits_of
from drugscreen.report.wording.citations import MethodsText, Paper, counted
from drugscreen.report.wording.study_methods import (
    describe_data,
    describe_folds,
    describe_harmonising,
    describe_models,
)
from drugscreen.settings import Settings
from drugscreen.settings.keys import CELL_LINE
from drugscreen.store.files import read_json
from drugscreen.store.layout import Layout


def ranking_methods(
    out: Layout, settings: Settings, cohort: Cohort, ranking: pd.DataFrame
) -> MethodsText:
    """Return the methods paragraph of the ranking's page. `ranking` is ranking.tsv."""
    text, drugs = MethodsText(), ranking.drop_duplicates("drug")
    kinds = cohort.kinds[read_json(out.ranking.shared_genes)["columns"]].tolist()
    describe_data(text, cohort, settings, len(drugs), kinds)
    describe_models(text, cohort, settings, [lead_method(settings)])
    n_folds = FitCatalog(out, with_ranking_folds(settings), cohort.description).n_folds
    describe_folds(text, cohort, settings, n_folds)
    text.say(
        f"A drug counted as predictable if its held-out r was at least {LEAST_R}, at a false "
        f"discovery rate of {settings.false_discovery_rate * 100:g}% "
        f"{text.cite(Paper.FALSE_DISCOVERY)}; that held for {drugs.reliable.sum():,}."
    )
    if failed := (~drugs.converged).sum():
        text.say(f"Some fits of {counted(failed, 'drug')} did not converge.")
    text.say(
        f"For each of {counted(ranking.cell_line.nunique(), 'new sample')}, drugs were ranked by "
        "the sample's expected percentile of sensitivity among the screened lines. A sample that "
        "may be a screened line was predicted without that line."
    )
    describe_harmonising(text, ranking)
    if settings.sample_kind == CELL_LINE:
        _describe_recommendations(text, cohort, ranking)
    else:
        text.say(f"As the samples were {settings.sample_kind}s, only that order was reported.")
    text.credit(credits_of(out, settings))
    text.name_software(by_snakemake=True)
    return text


def _describe_recommendations(text: MethodsText, cohort: Cohort, ranking: pd.DataFrame) -> None:
    effect = f"by at least {ranking.drop_duplicates('drug').least_effect.median():.2g}"
    if is_judged_by_fold(cohort.description.measure):
        effect = f"at least {LEAST_FOLD}-fold"
    text.say(
        f"A predictable drug was recommended if its percentile was at least {LEAST_PERCENTILE}, "
        f"and its predicted response differed from the median line's {effect}. "
        f"At least one was recommended for {ranking.cell_line[ranking.recommended].nunique():,} of "
        "the samples."
    )
