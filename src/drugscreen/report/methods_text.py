"""The methods paragraphs of a study, of curves and of a ranking, and all that they must credit."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import Enum

import pandas as pd

from drugscreen.cohort.log_scale import Form
from drugscreen.cohort.stored import Cohort, FeatureKind
from drugscreen.core.notes import counted, in_a_list
from drugscreen.core.treatments import Kind
from drugscreen.datasets.cache import Receipt
from drugscreen.datasets.catalog import PUBLIC_FILES, SETS, PublicSet, public_sources, set_of
from drugscreen.datasets.locations import SIMULATED, file_name, subset_name, symbol_source
from drugscreen.doses.curves import Curves
from drugscreen.doses.metrics import Fit
from drugscreen.doses.normalise import Normalised
from drugscreen.doses.plates import Status
from drugscreen.doses.shifts import Shifts
from drugscreen.doses.steps import stored_curves, stored_normalised, stored_shifts
from drugscreen.models.registry import METHODS, known_methods, label_of, lead_method
from drugscreen.models.stored import Verdict
from drugscreen.report.contents import Contents
from drugscreen.samples.advice import LEAST_FOLD, LEAST_PERCENTILE, LEAST_R, is_judged_by_fold
from drugscreen.settings import Settings, with_ranking_folds
from drugscreen.settings.extra_methods import Entry, changed_settings, with_files
from drugscreen.settings.keys import CELL_LINE
from drugscreen.store.files import read_json
from drugscreen.store.layout import Layout
from drugscreen.store.tables import read_table
from drugscreen.version import versions

_JRSS = "Journal of the Royal Statistical Society, Series B"
_PACKAGES = {"python": "Python", "numpy": "NumPy", "scipy": "SciPy", "pandas": "pandas"}

_FEATURES = {
    FeatureKind.EXPRESSION: "the expression of {} genes",
    FeatureKind.MUTATION: "mutations in {} genes",
    FeatureKind.COPY_NUMBER: "the copy number of {} genes",
}
_OF_BAYESREG = "a {} regression, by the R package bayesreg"
_HARMONISING = {
    "factor": "a factor that all genes shared was divided out",
    "log": "logarithms were taken",
    "genes": "each gene was standardised over the new samples",
    "bridge": "each gene was corrected by a panel measured on the same platform",
    "sample": "quantiles were mapped to those of the training lines",
}


@dataclass(frozen=True)
class Credit:
    """A public set that was used, and any doubts about the files that stood for it."""

    data: PublicSet
    caveats: list[str]


def credits_of(out: Layout, settings: Settings) -> list[Credit]:
    """Return the public sets that a run used, which are those with a receipt in its folder."""
    found: dict[str, Credit] = {}
    for source in public_sources(settings | {"gene_info": symbol_source(settings)}):
        file, name = PUBLIC_FILES[source], set_of(source)
        if (path := out.receipt(file.name)).exists():
            credit = found.setdefault(name, Credit(SETS[name], []))
            if caveat := Receipt.read(path).caveat(file):
                credit.caveats.append(caveat)
    return list(found.values())


class Paper(Enum):
    """A paper: its authors and year as a text cites them, and then its title and place."""

    BAYESREG = (
        "Makalic and Schmidt 2016",
        "High-dimensional Bayesian regularised regression with the BayesReg package. "
        "arXiv:1611.06649",
    )
    FALSE_DISCOVERY = (
        "Benjamini and Hochberg 1995",
        "Controlling the false discovery rate: a practical and powerful approach to multiple "
        f"testing. {_JRSS} 57, 289–300",
    )
    FAMILIES_OF_TESTS = (
        "Benjamini and Bogomolov 2014",
        f"Selective inference on multiple families of hypotheses. {_JRSS} 76, 297–318",
    )
    GROWTH_RATE = (
        "Hafner et al. 2016",
        "Growth rate inhibition metrics correct for confounders in measuring sensitivity to cancer "
        "drugs. Nature Methods 13, 521–527",
    )
    MODERATED_VARIANCE = (
        "Smyth 2004",
        "Linear models and empirical Bayes methods for assessing differential expression in "
        "microarray experiments. Statistical Applications in Genetics and Molecular Biology 3, "
        "article 3",
    )
    SADDLE_POINT = (
        "Michoel 2018",
        "Analytic solution and stationary phase approximation for the Bayesian lasso and elastic "
        "net. Advances in Neural Information Processing Systems 31",
    )
    SINGLE_EFFECTS = (
        "Wang et al. 2020",
        "A simple new approach to variable selection in regression, with application to genetic "
        f"fine mapping. {_JRSS} 82, 1273–1300",
    )
    SNAKEMAKE = (
        "Mölder et al. 2021",
        "Sustainable data analysis with Snakemake. F1000Research 10, 33",
    )
    WEIGHTED_TESTS = (
        "Genovese et al. 2006",
        "False discovery control with p-value weighting. Biometrika 93, 509–524",
    )
    Z_PRIME = (
        "Zhang et al. 1999",
        "A simple statistical parameter for use in evaluation and validation of high throughput "
        "screening assays. Journal of Biomolecular Screening 4, 67–73",
    )


@dataclass
class MethodsText:
    """A paragraph for a paper's methods section, and its references."""

    _sentences: list[str] = field(default_factory=list)
    _references: set[str] = field(default_factory=set)

    @property
    def paragraph(self) -> str:
        """The sentences so far."""
        return " ".join(self._sentences)

    @property
    def references(self) -> list[str]:
        """All that was cited, in alphabetical order."""
        return sorted(self._references)

    def say(self, sentence: str) -> None:
        """Add one or more sentences."""
        self._sentences.append(sentence)

    def cite(self, *papers: Paper) -> str:
        """Add these papers to the references, and return their citation in brackets."""
        self._references.update(". ".join(paper.value) + "." for paper in papers)
        return f"({'; '.join(paper.value[0] for paper in papers)})"

    def credit(self, credits: Iterable[Credit]) -> None:
        """Name the public data that were used, with any doubts about their files."""
        for credit in credits:
            self.say(" ".join([f"Public data were from {credit.data.title}.", *credit.caveats]))
            self._references.add(f"{credit.data.title}: {credit.data.citation}")

    def name_software(self, by_snakemake: bool) -> None:
        """Name the software and its versions."""
        found = versions()
        packages = [f"{name} {found[package]}" for package, name in _PACKAGES.items()]
        if by_snakemake:
            packages.append(f"Snakemake {found['snakemake']} {self.cite(Paper.SNAKEMAKE)}")
        self.say(f"The analysis used drugscreen {found['drugscreen']}, with {in_a_list(packages)}.")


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


def study_methods(contents: Contents) -> MethodsText:
    """Return the methods paragraph of the report."""
    out, settings, text = contents.out, contents.settings, MethodsText()
    if contents.cohort.has_wells:
        shifts = stored_shifts(out.doses) if settings.compare_to else None
        tables = stored_normalised(out.doses), stored_curves(out.doses)
        _describe_curves(text, *tables, shifts, settings.min_z_prime)
    cohort = Cohort(out)
    _describe_data(text, cohort, settings, len(contents.leading), cohort.kinds.tolist())
    _describe_folds(text, cohort, settings)
    if contents.folds_run < contents.n_folds:
        text.say(f"Only {contents.folds_run} of the folds were run.")
    methods = list(contents.scores.method.unique())
    _describe_models(text, cohort, settings, methods)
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
        _describe_harmonising(text, predictions)
    text.credit(credits_of(out, settings))
    text.name_software(by_snakemake=True)
    return text


def _describe_data(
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
    if settings.subset:
        text.say(f"Those lines were the subset given as “{subset_name(settings.subset)}”.")
    if about.expression_form is not Form.PLAIN:
        text.say(f"Expression was transformed to {about.expression_form.formula}.")
    if about.set_aside:
        text.say(f"A further {counted(len(about.set_aside), 'drug')} had been set aside.")


def _describe_folds(text: MethodsText, cohort: Cohort, settings: Settings) -> None:
    """Add how lines were held out."""
    n_folds = cohort.description.n_folds(settings)
    held = "whole tissues" if settings.hold_out == "tissues" else "cell lines"
    shared = "common to all drugs" if settings.protocol == "screen" else "drawn for each drug"
    made = f"{shared} (seed {settings.seed})"
    if given := cohort.description.inputs.get("fold_table"):
        made = f"as given in {file_name(given['source'])}"
    repeated = f"{settings.repeats} repeats of " if settings.repeats > 1 else ""
    text.say(
        f"Accuracy was estimated by {repeated}{n_folds}-fold cross-validation over {held}, with "
        f"folds {made}."
    )
    relations = cohort.relations
    if relations.has_families:
        text.say(
            f"Related lines were held out together and counted once, which left "
            f"{relations.n_units:,} independent units."
        )
    if relations.has_batches:
        text.say(f"Predictions were scored within {len(relations.in_batch)} batches.")


def _describe_models(
    text: MethodsText, cohort: Cohort, settings: Settings, methods: list[str]
) -> None:
    """Add the methods that were fitted."""
    named = []
    for method in methods:
        entry = {} if method in METHODS else settings.extra_methods[method]
        said, paper = _DESCRIPTIONS.get(entry.get("method", method), (label_of(method), None))
        said = f"{said} {text.cite(paper)}" if paper else said
        named.append(_extra_method_in_words(method, entry, said) if entry else said)
    text.say(f"The {'models were' if methods[1:] else 'model was'} {'; '.join(named)}.")
    if cohort.reference and "ensemble" in methods:
        text.say(
            f"The ensemble also used {file_name(settings.reference or '')}, a second screen "
            f"of {counted(len(cohort.reference.drugs), 'drug')} in "
            f"{counted(len(cohort.reference.partner), 'line')}, without any line that was held out."
        )


def _extra_method_in_words(name: str, entry: Entry, base: str) -> str:
    """Describe an entry of `extra_methods`. `base` describes the method that it may vary."""
    entry = with_files(entry, file_name)
    kind = next((kind for kind in ("estimator", "script") if kind in entry), None)
    said = f"“{name}”, which was {f'the {kind} {entry[kind]}' if kind else base}"
    if values := entry.get("params", {}) | changed_settings(entry):
        said += f" with {in_a_list([f'{key} = {value}' for key, value in values.items()])}"
    if grid := entry.get("grid"):
        tried = in_a_list([f"{key} in {points}" for key, points in grid.items()])
        said += f", tuned on inner folds over {tried}"
    return said


def _describe_harmonising(text: MethodsText, predictions: pd.DataFrame) -> None:
    """Add how new samples were brought to the training scale, and how many remain unlike it."""
    samples = predictions.drop_duplicates("cell_line")
    steps = samples.harmonized.str.split("+").explode().value_counts()
    for step, said in _HARMONISING.items():
        if step in steps:
            text.say(f"For {counted(steps[step], 'sample')}, {said}.")
    if outside := samples.outside_training.sum():
        text.say(f"Of the samples, {outside:,} lay outside the training lines.")


def _describe_tuning(text: MethodsText, settings: Settings, methods: list[str]) -> None:
    known = known_methods(settings)
    if selecting := [method for method in methods if known[method].reads_selected_genes]:
        which = "They" if selecting == methods else "The methods that select genes"
        if any("n_genes" in known[method].entry for method in methods):
            which = "Unless another number is given, the methods that select genes"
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
        f"For the method “{label_of(contents.method)}”, each drug's correlation between "
        "predicted and observed response over all held-out lines was tested against permuted "
        "responses, which were passed through a kernel ridge stand-in. At a false discovery rate "
        f"of {settings.false_discovery_rate * 100:g}% {text.cite(Paper.FALSE_DISCOVERY)}, "
        f"{(drugs.verdict == Verdict.PREDICTABLE).sum():,} of {counted(len(drugs), 'drug')} could "
        f"be predicted{more}."
    )


def _describe_genes(text: MethodsText, contents: Contents, cohort: Cohort) -> None:
    given = ["tissue"] * (len(set(cohort.tissues.tolist())) > 1)
    given += ["batch"] * cohort.relations.has_batches
    given += list(cohort.description.covariates)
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


def curve_methods(
    normalised: Normalised, curves: Curves, shifts: Shifts | None, min_z_prime: float | None
) -> MethodsText:
    """Return the methods paragraph of the page of curves."""
    text = MethodsText()
    _describe_curves(text, normalised, curves, shifts, min_z_prime)
    text.name_software(by_snakemake=False)
    return text


def _describe_curves(
    text: MethodsText,
    normalised: Normalised,
    curves: Curves,
    shifts: Shifts | None,
    min_z_prime: float | None,
) -> None:
    """Add to a methods paragraph how wells became curves, and how those were compared."""
    _describe_plates(text, normalised, min_z_prime)
    _describe_fits(text, curves)
    if shifts:
        table = shifts.table
        text.say(
            f"IC50s were compared with those of {shifts.name} in "
            f"{counted(len(table), 'comparison')}, of which {table.paired.sum():,} were paired "
            "within experiments."
        )
        if tested := table.p.notna().sum():
            text.say(
                f"The {tested:,} with replicate experiments had a moderated t-test of log IC50, "
                f"with p adjusted for the false discovery rate {text.cite(Paper.FALSE_DISCOVERY)}."
            )


def _describe_plates(text: MethodsText, normalised: Normalised, min_z_prime: float | None) -> None:
    wells, plates = normalised.wells, normalised.plates
    treated = wells.table[wells.table.type == Kind.TREATED]
    text.say(
        f"The screen had {counted(len(treated), 'treated well')}, of "
        f"{counted(treated.drug.nunique(), 'treatment')} in "
        f"{counted(treated.cell_line.nunique(), 'cell line')}."
    )
    if normalised.by_controls:
        live, dead = (
            " or ".join(sorted(set(plates[f"{end}_control"]) - {""})) for end in ("live", "dead")
        )
        dead = dead or ("blank" if "blank" in wells.table else "")
        zero = f"their {dead} controls, where there were any," if dead else "no signal"
        text.say(
            f"Signals were scaled so that their {live or 'vehicle'} controls had a viability of 1, "
            f"and {zero} a viability of 0."
        )
        if uneven := sum(plates.get("edge_differs", ())):
            text.say(
                f"On {counted(uneven, 'plate')} whose edge differed, wells at the edge and within "
                "each had their own live controls."
            )
    else:
        text.say(f"The readings ({wells.measure}) were already relative to their controls.")
    if checked := plates.z_prime.notna().sum():
        limit = "the limit" if min_z_prime is None else min_z_prime
        text.say(
            f"Z′ {text.cite(Paper.Z_PRIME)} could be computed for {checked:,} of "
            f"{counted(len(plates), 'plate')}, counting each cell line on a plate apart; "
            f"{(plates.status == Status.FAILED).sum():,} had a Z′ under {limit} and were excluded."
        )
    if unusable := (~plates.status.isin([Status.USED, Status.FAILED])).sum():
        text.say(f"For lack of usable controls, {counted(unusable, 'plate')} could not be used.")
    if "gr" in wells.table:
        text.say(
            f"Growth rate (GR) values were computed from day 0 {text.cite(Paper.GROWTH_RATE)}."
        )


def _describe_fits(text: MethodsText, curves: Curves) -> None:
    table = curves.table
    fitted = table[table.fit != Fit.TOO_FEW_DOSES]
    if fitted.empty:
        text.say("No curve was fitted, as none had three doses.")
        return
    text.say(
        f"A four-parameter log-logistic model was fitted to {counted(len(fitted), 'curve')} by "
        f"penalised maximum likelihood, which left out {counted(len(curves.outliers), 'well')} as "
        "outlying. The IC50 is the dose at which viability is 0.5, and is a bound if that is "
        "beyond the doses tested. The activity area is the mean of 1 − viability over log dose."
    )
    if failed := (fitted.fit == Fit.UNCONVERGED).sum():
        text.say(f"Of those fits, {failed:,} did not converge.")
    if misfits := (fitted.misfit != "").sum():
        text.say(f"For {misfits:,} that the model did not fit, doses were interpolated instead.")
    if len(several := fitted.experiments[fitted.experiments > 1]):
        counts = " to ".join(map(str, sorted({several.min(), several.max()})))
        text.say(
            f"For {counted(len(several), 'curve')} with {counts} {curves.repeats}, each was "
            "fitted alone; IC50s are geometric means, with 95% confidence limits from a moderated "
            f"variance {text.cite(Paper.MODERATED_VARIANCE)}."
        )
    if single := len(fitted) - len(several):
        text.say(
            f"For {counted(single, 'curve')} with one experiment, the 95% confidence limits do not "
            "cover variation between experiments."
        )


def ranking_methods(
    out: Layout, settings: Settings, cohort: Cohort, ranking: pd.DataFrame
) -> MethodsText:
    """Return the methods paragraph of the ranking's page. `ranking` is ranking.tsv."""
    text, drugs = MethodsText(), ranking.drop_duplicates("drug")
    kinds = cohort.kinds[read_json(out.ranking.shared_genes)["columns"]].tolist()
    _describe_data(text, cohort, settings, len(drugs), kinds)
    _describe_models(text, cohort, settings, [lead_method(settings)])
    _describe_folds(text, cohort, with_ranking_folds(settings))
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
    _describe_harmonising(text, ranking)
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
