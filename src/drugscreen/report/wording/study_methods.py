"""The methods paragraph of a study."""

import pandas as pd

from drugscreen.cohort.genes.features import FeatureKind
from drugscreen.cohort.genes.forms import Form
from drugscreen.cohort.stored import Cohort
from drugscreen.doses.stored import stored_curves, stored_normalised, stored_shifts
from drugscreen.learn.methods import METHODS
from drugscreen.learn.verdict import Verdict
from drugscreen.report.contents import Contents
from drugscreen.report.credits import credits_of
from drugscreen.report.wording.citations import MethodsText, Paper, counted, in_a_list
from drugscreen.report.wording.curve_methods import describe_curves
from drugscreen.settings import Settings
from drugscreen.sources.locations import SIMULATED, file_name
from drugscreen.store.tables import read_table

_FEATURES = {
    FeatureKind.EXPRESSION: "the expression of {} genes",
    FeatureKind.MUTATION: "mutations in {} genes",
    FeatureKind.COPY_NUMBER: "the copy number of {} genes",
}
_OF_BAYESREG = "a {} regression, by the R package bayesreg"
_DESCRIPTIONS = {  # those of the other methods are their labels
    "bayes_enet": (
        "the Bayesian elastic net in its saddle-point approximation",
        Paper.SADDLE_POINT,
    ),
    "evidence_enet": (
        "the Bayesian elastic net on all genes, tuned by the evidence with expectation propagation",
        Paper.SADDLE_POINT,
    ),
    "bayes_logistic": ("the Bayesian logistic elastic net", Paper.SADDLE_POINT),
    "ml_enet": ("the maximum-likelihood elastic net", None),
    "ridge": ("untuned ridge regression", None),
    "horseshoe": ("horseshoe regression by Gibbs sampling", Paper.BAYESREG),
    "bayes_lasso": ("the Bayesian lasso by Gibbs sampling", Paper.BAYESREG),
    "bayesreg_horseshoe": (_OF_BAYESREG.format("horseshoe"), Paper.BAYESREG),
    "bayesreg_lasso": (_OF_BAYESREG.format("Bayesian lasso"), Paper.BAYESREG),
    "ridge_tuned": ("ridge regression on all genes, tuned by leave-one-out", None),
    "tissue_mean": ("the mean of each tissue", None),
    "ensemble": (
        "an ensemble of Gaussian kernel ridge regressions and sums of single effects, on all genes",
        Paper.SINGLE_EFFECTS,
    ),
}
_HARMONISING = {
    "factor": "a factor that all genes shared was divided out",
    "log": "logarithms were taken",
    "genes": "each gene was standardised over the new samples",
    "bridge": "each gene was corrected by a panel measured on the same platform",
    "sample": "quantiles were mapped to those of the training lines",
}


def study_methods(contents: Contents) -> MethodsText:
    """Return the methods paragraph of the report."""
    out, settings, text = contents.out, contents.settings, MethodsText()
    if contents.cohort.has_wells:
        shifts = stored_shifts(out.doses) if settings.compare_to else None
        tables = stored_normalised(out.doses), stored_curves(out.doses)
        describe_curves(text, *tables, shifts, settings.min_z_prime)
    cohort = Cohort(out)
    describe_data(text, cohort, settings, len(contents.leading), cohort.kinds.tolist())
    describe_folds(text, cohort, settings, contents.n_folds)
    if contents.folds_run < contents.n_folds:
        text.say(f"Only {contents.folds_run} of the folds were run.")
    methods = list(contents.scores.method.unique())
    describe_models(text, cohort, settings, methods)
    _describe_tuning(text, settings, methods)
    if failed := (~contents.scores.converged).sum():
        text.say(f"Of {counted(len(contents.scores), 'fit')}, {failed:,} did not converge.")
    _describe_scores(text, contents)
    _describe_genes(text, contents, cohort)
    if settings.new_expression:
        predictions = read_table(out.transfer.predictions)
        text.say(
            f"To predict the {counted(predictions.cell_line.nunique(), 'sample')} in "
            f"{file_name(settings.new_expression)}, models were refitted on the shared genes."
        )
        describe_harmonising(text, predictions)
    text.credit(credits_of(out, settings))
    text.name_software(by_snakemake=True)
    return text


def describe_data(
    text: MethodsText, cohort: Cohort, settings: Settings, drugs: int, kinds: list[int]
) -> None:
    """Add what was predicted from what. `kinds` are those of the features that were used."""
    about = cohort.description
    if {settings.expression, settings.response} & SIMULATED.keys():
        text.say("These data are simulated, and are no result.")
    features = [
        said.format(f"{kinds.count(kind):,}") for kind, said in _FEATURES.items() if kind in kinds
    ]
    measure = f" ({about.measure.name})" if about.measure.name else ""
    files = in_a_list(list(dict.fromkeys(map(file_name, (settings.response, settings.expression)))))
    text.say(
        f"The response{measure} of {counted(len(cohort.lines), 'cell line')} to "
        f"{counted(drugs, 'drug')} was predicted from {in_a_list(features)}. "
        f"The data were from {files}."
    )
    if about.expression_form is not Form.PLAIN:
        text.say(f"Expression was transformed to {about.expression_form.formula}.")
    if about.set_aside:
        text.say(f"A further {counted(len(about.set_aside), 'drug')} had been set aside.")


def describe_folds(text: MethodsText, cohort: Cohort, settings: Settings, n_folds: int) -> None:
    """Add how lines were held out."""
    held = "whole tissues" if settings.hold_out == "tissues" else "cell lines"
    shared = "common to all drugs" if settings.protocol == "screen" else "drawn for each drug"
    text.say(
        f"Accuracy was estimated by {n_folds}-fold cross-validation over {held}, with folds "
        f"{shared} (seed {settings.seed})."
    )
    relations = cohort.relations
    if relations.has_families:
        text.say(
            f"Related lines were held out together and counted once, which left "
            f"{relations.n_units:,} independent units."
        )
    if relations.has_batches:
        text.say(f"Predictions were scored within {len(relations.in_batch)} batches.")


def describe_models(
    text: MethodsText, cohort: Cohort, settings: Settings, methods: list[str]
) -> None:
    """Add the methods that were fitted."""
    named = []
    for method in methods:
        said, paper = _DESCRIPTIONS.get(method, (METHODS[method].label, None))
        named.append(f"{said} {text.cite(paper)}" if paper else said)
    text.say(f"The {'models were' if methods[1:] else 'model was'} {'; '.join(named)}.")
    if cohort.reference and "ensemble" in methods:
        text.say(
            f"The ensemble also used {file_name(settings.reference or '')}, a second screen "
            f"of {counted(len(cohort.reference.drugs), 'drug')} in "
            f"{counted(len(cohort.reference.partner), 'line')}, without any line that was held out."
        )


def describe_harmonising(text: MethodsText, predictions: pd.DataFrame) -> None:
    """Add how new samples were brought to the training scale, and how many remain unlike it."""
    samples = predictions.drop_duplicates("cell_line")
    steps = samples.harmonized.str.split("+").explode().value_counts()
    for step, said in _HARMONISING.items():
        if step in steps:
            text.say(f"For {counted(steps[step], 'sample')}, {said}.")
    if outside := samples.outside_training.sum():
        text.say(f"Of the samples, {outside:,} lay outside the training lines.")


def _describe_tuning(text: MethodsText, settings: Settings, methods: list[str]) -> None:
    if selecting := [method for method in methods if METHODS[method].selects_genes]:
        which = "They" if selecting == methods else "The methods that select genes"
        text.say(
            f"{which if methods[1:] else 'It'} used up to {counted(settings.n_genes, 'gene')}, "
            "those most correlated with the response in each fold's training lines."
        )
    if {"bayes_enet", "ml_enet"} & set(methods):
        grid = counted(settings.n_mu, "value") + " of μ"
        if "bayes_enet" in methods:
            grid += f" and τ from {settings.tau_min:g} to {settings.tau_max:g}"
        text.say(
            f"Elastic nets had λ = {settings.lam:g}, and were tuned over {grid} by up to "
            f"{settings.n_inner_folds} inner folds."
        )
        if settings.protocol == "paper":
            text.say(
                f"As in the published protocol {text.cite(Paper.SADDLE_POINT)}, genes were "
                "selected before the inner split, and the largest μ was set from all lines."
            )


def _describe_scores(text: MethodsText, contents: Contents) -> None:
    drugs, settings = contents.leading, contents.settings
    if settings.protocol == "paper":
        text.say("Methods were compared by Pearson's r in each held-out fold.")
    by_tissue = (drugs.verdict == Verdict.TISSUE).sum()
    more = f", and {by_tissue:,} more only as well as by the tissue alone" if by_tissue else ""
    text.say(
        f"For the method “{METHODS[contents.method].label}”, each drug's correlation between "
        "predicted and observed response over all held-out lines was tested against permuted "
        "responses, which were passed through a kernel ridge stand-in. At a false discovery rate "
        f"of {settings.false_discovery_rate * 100:g}% {text.cite(Paper.FALSE_DISCOVERY)}, "
        f"{(drugs.verdict == Verdict.PREDICTABLE).sum():,} of {counted(len(drugs), 'drug')} could "
        f"be predicted{more}."
    )


def _describe_genes(text: MethodsText, contents: Contents, cohort: Cohort) -> None:
    given = ["tissue"] * (len(set(cohort.tissues.tolist())) > 1)
    given += ["batch"] * cohort.relations.has_batches
    weighted = ""
    if contents.associations.tested_first.ne("").any():
        weighted = (
            f", with more weight for genes chosen beforehand {text.cite(Paper.WEIGHTED_TESTS)}"
        )
    text.say(
        "Each gene was tested against each drug on all lines, by the correlation of their normal "
        f"scores{' given ' + in_a_list(given) if given else ''}, at the same false discovery rate "
        f"{text.cite(Paper.FAMILIES_OF_TESTS)}{weighted}. Genes were found for "
        f"{counted(contents.found.drug.nunique(), 'drug')}."
    )
