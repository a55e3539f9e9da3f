"""Everything that only earlier releases' programs need. No live module imports it."""

from saddlenet.compat.forwarding import Forwarding

install = Forwarding(
    "saddlenet",
    moved={
        "cyclic": "solvers.cyclic",
        "descent": "solvers.descent",
        "diagnostics": "sampling.diagnostics",
        "gibbs_sampler": "sampling.gibbs_sampler",
        "interior": "solvers.interior",
        "priors": "sampling.priors compat.priors",
        "shrinkage": "sampling.shrinkage",
    },
    renamed={
        "checks:ConvergenceWarning": "warning:ConvergenceWarning",
        "checks:warn_unconverged": "convergence:warn_unconverged",
    },
    patches={"sampling.priors": "compat.priors:add_log_densities"},
).install
