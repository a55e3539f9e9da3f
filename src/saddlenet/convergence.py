"""Warning that a fit did not converge, without importing scikit-learn until one has not."""

import warnings


def warn_unconverged(message: str, stacklevel: int = 2) -> None:
    """Issue a `ConvergenceWarning` with this message."""
    from saddlenet.warning import ConvergenceWarning

    warnings.warn(message, ConvergenceWarning, stacklevel=stacklevel + 1)
