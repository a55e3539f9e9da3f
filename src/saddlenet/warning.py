"""The convergence warning. It is in a module of its own, because it imports scikit-learn."""

from sklearn import exceptions

from saddlenet.checks import UnconvergedWarning


class ConvergenceWarning(UnconvergedWarning, exceptions.ConvergenceWarning):
    """A result was returned without reaching its stated accuracy."""
