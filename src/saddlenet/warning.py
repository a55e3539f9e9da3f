"""The convergence warning. It is in a module of its own, because it imports scikit-learn."""

from sklearn import exceptions

from saddlenet.checks import UnconvergedWarning


class ConvergenceWarning(UnconvergedWarning, exceptions.ConvergenceWarning):
    """A result was returned without reaching its stated accuracy.

    Examples
    --------
    >>> import warnings
    >>> with warnings.catch_warnings(action="error", category=sn.ConvergenceWarning):
    ...     x = sn.posterior_mean(sn.Problem([[1.0]], [0.5]), 0.2, 100)  # or it would raise
    """
