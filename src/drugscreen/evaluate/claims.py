"""replication.tsv: the paper's claims about the CCLE, each held against this run.

The paper states its findings in words. The rules and their tolerances are ours.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from drugscreen.cohort.stored import Cohort, FeatureKind
from drugscreen.evaluate.compare import signed_rank_p
from drugscreen.evaluate.paper_study import (
    EXAMPLE_DRUG,
    THE_PAPERS_STUDY,
    Status,
    is_example,
    what_was_run,
)
from drugscreen.models.registry import METHODS
from drugscreen.models.stored import SHOWN_TO_WORK
from drugscreen.settings import Settings
from drugscreen.store.files import read_npz
from drugscreen.store.layout import Layout
from drugscreen.store.tables import read_table, write_table

GENES, LINES, COMPOUNDS = 18_926, 474, 17
LEVEL = 0.05
FEWEST_DRUGS = 5  # with fewer, the signed-rank test cannot reach that level
LITTLE = 0.03  # in r
USUAL_TAUS = 1e3, 1e4
EXAMPLE_MU, EXAMPLE_TAU = 0.055, 3162
MU_FACTOR, TAU_FACTOR = 2, 3.2  # three steps of the dense grid of μ, and two of that of τ

_MAXIMUM_LIKELIHOOD = ("ml_enet", "ridge")
# For each Bayesian method, the paper's own program comes before our sampler of the same model.
_BAYESIAN = (
    ("bayes_enet",),
    ("bayesreg_lasso", "bayes_lasso"),
    ("bayesreg_horseshoe", "horseshoe"),
)


@dataclass(frozen=True)
class Observed:
    """What a run found, as the claims' rules need it."""

    genes: int
    lines: int
    compounds: int  # that were kept
    summary: pd.DataFrame
    scores: pd.DataFrame
    highest_tau: float  # that was tried
    example_grid: Mapping[str, Any] | None  # the dense grid of Figure 3b–d

    @property
    def medians(self) -> pd.DataFrame:
        """The median r, as drugs × methods."""
        return self.summary.pivot(index="drug", columns="method", values="median_r").dropna()

    def tuned(self, parameter: str) -> pd.DataFrame:
        """Return the median over folds of the μ or τ that was chosen, as drugs × methods."""
        return self.scores.groupby(["drug", "method"])[parameter].median().unstack()

    def those_run(self, methods: Sequence[str]) -> list[str]:
        """Return those of these methods that the run has."""
        return [method for method in methods if method in set(self.summary.method)]

    @property
    def bayesian(self) -> list[str]:
        """The Bayesian methods that were run, with one program for each model."""
        return [run[0] for run in map(self.those_run, _BAYESIAN) if run]


class NotTestableError(Exception):
    """The run lacks what a claim's rule needs. The message says what."""


Outcome = tuple[str, bool]  # what this run found, and whether the claim holds by its rule


@dataclass(frozen=True)
class Claim:
    """One of the paper's claims, its rule in words, and the function that applies the rule."""

    name: str
    paper: str
    rule: str
    judge: Callable[[Observed], Outcome]


def _genes(run: Observed) -> Outcome:
    return f"{run.genes:,}", run.genes == GENES


def _lines(run: Observed) -> Outcome:
    return f"{run.lines:,}", run.lines == LINES


def _compounds(run: Observed) -> Outcome:
    return f"{run.compounds:,}", run.compounds == COMPOUNDS


def _bayesian_is_better(run: Observed) -> Outcome:
    bayesian, others = _both_kinds(run)
    leads = {method: (bayesian - others[method]).to_numpy() for method in others}
    found = "; ".join(
        f"against {METHODS[method].label} {lead.mean():+.3f}, and ahead for {(lead > 0).sum()} of "
        f"{len(lead)} drugs"
        for method, lead in leads.items()
    )
    return found, all(signed_rank_p(lead, "greater") < LEVEL for lead in leads.values())


def _most_for_predictable_drugs(run: Observed) -> Outcome:
    bayesian, others = _both_kinds(run)
    # Ordering by either kind alone would turn its luck into a trend.
    order = (bayesian + others.mean(axis=1)).sort_values(ascending=False).index
    lead, half = (bayesian - others.mean(axis=1))[order], len(order) // 2
    better, worse = lead.iloc[:half].mean(), lead.iloc[-half:].mean()
    found = f"leads by {better:+.3f} for the best {half} drugs, {worse:+.3f} for the worst {half}"
    return found, better > max(worse, 0)


def _bayesian_methods_agree(run: Observed) -> Outcome:
    _require(len(run.bayesian) == len(_BAYESIAN), "needs all three methods")
    _require_signal(run)
    means = run.medians[run.bayesian].mean()
    lowest, highest = means.min(), means.max()
    return f"median r from {lowest:.3f} to {highest:.3f}", highest - lowest <= LITTLE


def _mu_is_larger(run: Observed) -> Outcome:
    _require(len(run.those_run(["bayes_enet", "ml_enet"])) == 2, "needs both elastic nets")
    _require_signal(run)
    mus = run.tuned("mu")
    is_larger = (mus.bayes_enet > mus.ml_enet) & ~np.isclose(mus.bayes_enet, mus.ml_enet)
    return f"larger for {is_larger.sum()} of {len(mus)} drugs", is_larger.mean() > 0.5


def _tau_is_in_range(run: Observed) -> Outcome:
    _require(bool(run.those_run(["bayes_enet"])), "needs the Bayesian elastic net")
    _require(run.highest_tau > USUAL_TAUS[1], "no τ above that range was tried")
    _require_signal(run)
    in_range = run.tuned("tau").bayes_enet.round().between(*USUAL_TAUS)
    return f"in that range for {in_range.sum()} of {len(in_range)} drugs", in_range.mean() > 0.5


def _example_is_tuned_alike(run: Observed) -> Outcome:
    grid = run.example_grid
    if not (grid and is_example(grid["drug"])):
        raise NotTestableError(f"needs {EXAMPLE_DRUG} and the Bayesian elastic net")
    _require_signal(run)
    i, k = np.unravel_index(grid["bayes_r"].argmax(), grid["bayes_r"].shape)
    mu, tau = grid["mus"][i], grid["taus"][k]
    is_near = _is_within(mu, EXAMPLE_MU, MU_FACTOR) and _is_within(tau, EXAMPLE_TAU, TAU_FACTOR)
    return f"μ = {mu:.2g}, τ = {tau:,.0f}", is_near


def _is_faster_than_sampling(run: Observed) -> Outcome:
    _require(bool(run.those_run(["bayes_enet"])), "needs the Bayesian elastic net")
    seconds = run.scores.groupby("method").seconds.mean()
    ours = f"{seconds.bayes_enet:.2g} s"
    if in_r := run.those_run(["bayesreg_lasso", "bayesreg_horseshoe"]):
        sampling = seconds[in_r].mean()
        return f"{ours} against {sampling:,.1f} s for BayesReg", seconds.bayes_enet < sampling
    if samplers := run.those_run(["bayes_lasso", "horseshoe"]):
        ours += f" against {seconds[samplers].mean():.2g} s for our own samplers"
    raise NotTestableError(f"{ours}; BayesReg was not run")


def _both_kinds(run: Observed) -> tuple[pd.Series, pd.DataFrame]:
    """Return each drug's mean over the Bayesian methods, and the maximum-likelihood methods."""
    others = run.those_run(_MAXIMUM_LIKELIHOOD)
    has_both_kinds = bool(run.bayesian) and len(others) == len(_MAXIMUM_LIKELIHOOD)
    _require(has_both_kinds, "needs a Bayesian method, the ML elastic net and ridge")
    _require(len(run.medians) >= FEWEST_DRUGS, f"needs {FEWEST_DRUGS} drugs")
    _require_signal(run)
    return run.medians[run.bayesian].mean(axis=1), run.medians[others]


def _is_within(value: float, target: float, factor: float) -> bool:
    return target / factor <= value <= target * factor


def _require_signal(run: Observed) -> None:
    """Require a predictable drug, as models of noise are tuned, and differ, by chance alone."""
    rows = run.summary[run.summary.method.isin(run.bayesian[:1])]
    _require(rows.verdict.isin(SHOWN_TO_WORK).any(), "no drug was shown to be predictable")


def _require(condition: bool, otherwise: str) -> None:
    if not condition:
        raise NotTestableError(otherwise)


CLAIMS = (
    Claim("Genes", f"{GENES:,}", "The same number is read.", _genes),
    Claim("Cell lines", f"{LINES}", "The same number is in both files.", _lines),
    Claim("Compounds", f"{COMPOUNDS}", "The same number passes the filter.", _compounds),
    Claim(
        "Bayesian above maximum likelihood",
        "tends to be better",
        "The mean of the Bayesian methods' median r is above that of each maximum-likelihood "
        f"method, by a one-sided signed-rank test over drugs at p < {LEVEL}.",
        _bayesian_is_better,
    ),
    Claim(
        "Most for the predictable drugs",
        "leads most for those",
        "The mean lead over maximum likelihood is positive in the better predicted half of the "
        "drugs, and larger than in the other half.",
        _most_for_predictable_drugs,
    ),
    Claim(
        "Little between the Bayesian methods",
        "little variation",
        f"The three methods' means over drugs of the median r are within {LITTLE} of each other.",
        _bayesian_methods_agree,
    ),
    Claim(
        "Larger μ than maximum likelihood",
        "tends to be larger",
        "For over half of the drugs, the median over folds of the tuned μ is larger for the "
        "Bayesian than for the ML elastic net.",
        _mu_is_larger,
    ),
    Claim(
        "Range of τ",
        f"{USUAL_TAUS[0]:,.0f} to {USUAL_TAUS[1]:,.0f}",
        "For over half of the drugs, the median over folds of the tuned τ is in that range. The "
        "paper's grid has no τ below it.",
        _tau_is_in_range,
    ),
    Claim(
        f"{EXAMPLE_DRUG}'s μ and τ",
        f"μ = {EXAMPLE_MU}, τ = {EXAMPLE_TAU:,}",
        f"The best point of Figure 3c is within a factor of {MU_FACTOR} in μ, and of {TAU_FACTOR} "
        "in τ.",
        _example_is_tuned_alike,
    ),
    Claim(
        "Faster than sampling",
        "30 s a fold against 44 s for BayesReg",
        "Tuning and fitting the Bayesian elastic net takes less CPU time a fold than a fit by R's "
        "bayesreg. Our samplers are another program, and so are not judged.",
        _is_faster_than_sampling,
    ),
)


def check_claims(out: Layout, settings: Settings, example_grid: Path | None) -> None:
    """Write replication.tsv. `example_grid` is the dense grid of the drug in Figure 3b–d."""
    cohort = Cohort(out)
    study = what_was_run(cohort, read_table(out.cell_lines), settings)
    summary, scores = read_table(out.summary), read_table(out.scores)
    run = Observed(
        genes=int((cohort.kinds == FeatureKind.EXPRESSION).sum()),
        lines=len(cohort.lines),
        compounds=len(cohort.drugs),
        summary=summary[summary.method.isin(METHODS)],
        scores=scores[scores.method.isin(METHODS)],
        highest_tau=settings.tau_max,
        example_grid=read_npz(example_grid) if example_grid else None,
    )
    write_table(out.replication, replication_table(run, study))


def replication_table(run: Observed, study: str) -> pd.DataFrame:
    """Return a row for each claim. `study` says whether the run is the paper's own."""
    rows = [
        (claim.name, claim.paper, *_judged(claim, run, study), claim.rule, study)
        for claim in CLAIMS
    ]
    return pd.DataFrame(rows, columns=["claim", "paper", "this_run", "status", "rule", "study"])


def _judged(claim: Claim, run: Observed, study: str) -> tuple[str, str]:
    try:
        found, holds = claim.judge(run)
    except NotTestableError as reason:
        return str(reason), Status.NOT_TESTED.value
    if study == THE_PAPERS_STUDY:
        return found, (Status.REPRODUCED if holds else Status.DIFFERS).value
    return found, (Status.HOLDS if holds else Status.DOES_NOT_HOLD).value
