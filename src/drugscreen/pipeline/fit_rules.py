"""Which rule makes a method's fits."""

from collections.abc import Iterable

from drugscreen.learn.methods import METHODS, Family

FIT_RULES = {
    "tune_elastic_net": Family.ELASTIC_NET,
    "fit_baselines": Family.BASELINE,
    "run_samplers": Family.SAMPLER,
    "run_bayesreg": Family.BAYESREG,
    "fit_ensemble": Family.ENSEMBLE,
}


def methods_of_rule(rule: str, among: Iterable[str] = METHODS) -> list[str]:
    """Return those of these methods that a rule fits."""
    return [method for method in among if METHODS[method].family is FIT_RULES[rule]]


def rule_of(method: str) -> str:
    """Return the name of the rule that fits a method."""
    return next(rule for rule, family in FIT_RULES.items() if family is METHODS[method].family)


def method_pattern(rule: str) -> str:
    """Return a regular expression for one or more of a rule's methods, joined by +."""
    one = f"(?:{'|'.join(methods_of_rule(rule))})"
    return rf"{one}(?:\+{one})*"
