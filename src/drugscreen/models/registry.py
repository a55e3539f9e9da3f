"""The registry of methods. A method is a function `fit(training) -> Model`, and one entry here."""

from dataclasses import dataclass, field, replace
from enum import StrEnum

from drugscreen.core.notes import InputError, looked_up, some, unknown
from drugscreen.settings import Settings, keys_of
from drugscreen.settings.extra_methods import Entry, changed_settings


class Family(StrEnum):
    """The rule that fits a method. One job makes all of its methods, which share work."""

    ELASTIC_NET = "tune_elastic_net"
    LOGISTIC_NET = "tune_logistic_net"
    BASELINE = "fit_baselines"
    SAMPLER = "run_samplers"
    BAYESREG = "run_bayesreg"
    ENSEMBLE = "fit_ensemble"


@dataclass(frozen=True)
class Method:
    """What the workflow must know of a method without importing it."""

    label: str
    fit: str  # its function, as `module:name` in this package; "" for a user's own code
    settings: tuple[str, ...]  # all that it may read; a change to one refits it
    default_in: tuple[str, ...] = ()  # the protocols that run it unless told otherwise
    uses_tissues: bool = False
    external: bool = False
    revision: int = 1  # raise it when its numbers change, and stored fits are redone
    seconds: float = 1  # roughly, for a fit of the CCLE's size; it decides a job's time limit
    about: str = ""
    # By protocol, the data that it reads beyond its own drug's: screen, tissues or reference.
    also_reads: dict[str, str] = field(default_factory=dict)
    lists_genes: bool = False  # in biomarkers.tsv
    family: str = Family.BASELINE  # an extra method has a rule of its own
    entry: Entry = field(default_factory=dict)  # in `extra_methods`, if it is from there

    @property
    def selects_genes(self) -> bool:
        """Whether it uses only the top `n_genes`."""
        return "n_genes" in self.settings

    @property
    def reads_selected_genes(self) -> bool:
        """Whether its genes are those of selected_genes.tsv."""
        return self.selects_genes and "n_genes" not in self.entry


_BOTH, _LATER = ("paper", "strict"), ("strict", "screen")

# fmt: off
METHODS = {
    "bayes_enet": Method(
        "Bayesian elastic net", "elastic_nets:fit_bayes_enet",
        keys_of("genes enet bayes intervals"), _BOTH, seconds=2, revision=2,
        about="The saddle-point mean, with μ and τ tuned", lists_genes=True,
        also_reads={"screen": "screen tissues"}, family=Family.ELASTIC_NET),
    "ml_enet": Method(
        "ML elastic net", "elastic_nets:fit_ml_enet",
        keys_of("genes enet"), _BOTH, seconds=0.5,
        about="Maximum likelihood, with μ tuned", family=Family.ELASTIC_NET),
    "ridge": Method(
        "Ridge", "baselines:fit_ridge",
        keys_of("genes ridge"), _BOTH, seconds=0.1,
        about="The paper's ridge: selected genes, untuned"),
    "horseshoe": Method(
        "Horseshoe", "samplers:fit_horseshoe",
        keys_of("genes horseshoe"), _BOTH, seconds=2,
        about="BayesReg's model, by our sampler", family=Family.SAMPLER),
    "bayes_lasso": Method(
        "Bayesian lasso", "samplers:fit_bayes_lasso",
        keys_of("genes lasso"), _BOTH, seconds=0.5,
        about="BayesReg's model, by our sampler", family=Family.SAMPLER),
    "ridge_tuned": Method(
        "Tuned ridge", "baselines:fit_ridge_tuned",
        keys_of("all_genes ridge_grid intervals"), _LATER, seconds=0.1,
        revision=2, about="Ridge on all genes, tuned by leave-one-out",
        also_reads=dict.fromkeys(_BOTH, "tissues") | {"screen": "screen tissues"}),
    "tissue_mean": Method(
        "Tissue mean", "baselines:fit_tissue_mean",
        (), _LATER, uses_tissues=True, seconds=0,
        about="The mean of the line's tissue; for an unknown tissue, of all lines"),
    "bayesreg_horseshoe": Method(
        "BayesReg horseshoe", "samplers:fit_bayesreg_horseshoe",
        keys_of("genes bayesreg"), external=True, seconds=200,
        about="The [R package](../docs/usage.md#the-r-package-bayesreg) itself",
        family=Family.BAYESREG),
    "bayesreg_lasso": Method(
        "BayesReg lasso", "samplers:fit_bayesreg_lasso",
        keys_of("genes bayesreg"), external=True, seconds=200,
        about="The R package, with its lasso prior", family=Family.BAYESREG),
    "ensemble": Method(
        "Ensemble", "ensemble.fitting:fit_ensemble",
        keys_of("all_genes intervals"), ("screen",), seconds=0.1, revision=4,
        family=Family.ENSEMBLE,
        about="[Sparse, dense and across-drug models](../docs/method.md#the-ensemble), averaged",
        also_reads=dict.fromkeys(_BOTH + _LATER, "screen tissues reference"), lists_genes=True),
    "evidence_enet": Method(
        "Evidence elastic net", "elastic_nets:fit_evidence_enet",
        keys_of("all_genes intervals"), ("strict",), seconds=0.3,
        about="The Bayesian elastic net on all genes, [tuned by the evidence]"
        "(../docs/method.md#choosing-by-the-evidence)", lists_genes=True,
        family=Family.ELASTIC_NET),
    "bayes_logistic": Method(
        "Bayesian logistic net", "elastic_nets:fit_bayes_logistic",
        keys_of("genes enet"), seconds=10,
        about="For a response of two classes, which gets it under every protocol",
        family=Family.LOGISTIC_NET),
}
# fmt: on


_SECONDS_OF_USERS_CODE = 60


def known_methods(settings: Settings) -> dict[str, Method]:
    """Return the built-in methods, followed by those of `extra_methods`."""
    known = dict(METHODS)
    for name, entry in settings.extra_methods.items():
        if name.lower() in map(str.lower, known):  # some file systems ignore case
            raise InputError(f"`extra_methods` has {name!r}, but that name is taken. Change it.")
        known[name] = _extra_method(name, entry)
    return known


def _extra_method(name: str, entry: Entry) -> Method:
    if "method" in entry:
        base = looked_up("built-in method", entry["method"], METHODS)
    else:
        reads = (*keys_of("genes"), *(["n_inner_folds", "protocol"] if "grid" in entry else []))
        base = Method(name, "", reads, seconds=_SECONDS_OF_USERS_CODE)
    # The tables and the report have one cohort, and one level for all intervals.
    free = [key for key in base.settings if key not in keys_of("cohort intervals")]
    if not free:
        raise InputError(f"The method {name!r} varies `{entry['method']}`, which has no settings.")
    if others := changed_settings(entry).keys() - {*free, "seed"}:
        raise InputError(
            f"The method {name!r} of `extra_methods` cannot change {some(sorted(others))}. It can "
            f"change {some([*free, 'seed'], 20)}."
        )
    return replace(base, label=name, lists_genes=False, family=f"extra_{name}", entry=entry)


def label_of(method: str) -> str:
    """Return a method's name for people. That of an extra method is the one that it was given."""
    return METHODS[method].label if method in METHODS else method


def built_in_methods(settings: Settings, two_class: bool = False) -> list[str]:
    """Return the run's built-in methods, in the registry's order. Only these keep models."""
    usual = [name for name, method in METHODS.items() if settings.protocol in method.default_in]
    if two_class:
        usual.append("bayes_logistic")
    return [name for name in METHODS if name in (settings.methods or usual)]


def methods_of(settings: Settings, two_class: bool = False) -> list[str]:
    """Return the run's methods: the built-in ones, and then those of `extra_methods`."""
    known = known_methods(settings)
    for name in set(settings.methods or ()) - known.keys():
        raise unknown("method", name, known)
    extra = dict.fromkeys(settings.methods or settings.extra_methods)
    return built_in_methods(settings, two_class) + [name for name in extra if name not in METHODS]


def methods_of_rule(rule: str, settings: Settings) -> list[str]:
    """Return the methods that a rule fits: the run's, or all its own if the run has none."""
    possible = [name for name, method in known_methods(settings).items() if method.family == rule]
    return [name for name in methods_of(settings) if name in possible] or possible


def drugs_share_work(method: str, settings: Settings, is_model: bool = False) -> bool:
    """Return whether one job fits a method to all drugs: in a fold, or else on all lines.

    The baselines and the ensemble spend most of their time on the training lines' expression. All
    drugs have the same such lines under `screen`, and so has an ensemble of all lines.
    """
    family = METHODS[method].family if method in METHODS else None
    if settings.protocol == "screen":
        return family in (Family.BASELINE, Family.ENSEMBLE)
    return is_model and family is Family.ENSEMBLE


def lead_method(settings: Settings) -> str:
    """Return the method that figures show: the ensemble if it is run, or else the first."""
    methods = built_in_methods(settings) or settings.methods or []
    return "ensemble" if "ensemble" in methods else methods[0]


def gene_methods(settings: Settings) -> list[str]:
    """Return the run's methods whose genes are listed in biomarkers.tsv."""
    return [name for name in built_in_methods(settings) if METHODS[name].lists_genes]


def methods_of_biomarkers(settings: Settings) -> list[str]:
    """Return the run's `gene_methods`, or else its first built-in method that has genes at all."""
    with_genes = [name for name in built_in_methods(settings) if not METHODS[name].uses_tissues]
    return gene_methods(settings) or with_genes[:1]


def trained_methods(settings: Settings, two_class: bool = False) -> list[str]:
    """Return the methods that `train` and `transfer` fit."""
    if settings.methods:
        return built_in_methods(settings)
    if two_class:
        return [lead_method(settings), "bayes_logistic"]
    return [lead_method(settings)]
