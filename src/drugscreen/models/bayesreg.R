# Called by samplers.py. Numbers travel as raw doubles, so none is rounded and no name is parsed.
args <- commandArgs(trailingOnly = TRUE)
given <- as.list(as.integer(args[4:9]))
names(given) <- c("n", "p", "seed", "samples", "burn_in", "thin")

values <- readBin(args[1], "double", given$n * (given$p + 1))
data <- as.data.frame(matrix(values, nrow = given$n))

suppressPackageStartupMessages(library(bayesreg))
# bayesreg uses at most the machine's cores less one, which would be none on a one-CPU node.
if (!isTRUE(parallel::detectCores() > 1)) {
  assignInNamespace("detectCores", function(...) 2L, "parallel")
}
set.seed(given$seed)
# The package would otherwise use a ridge prior, and all cores.
fit <- bayesreg(V1 ~ ., data,
  model = "normal", prior = args[3], n.cores = 1,
  n.samples = given$samples, burnin = given$burn_in, thin = given$thin
)
writeBin(as.double(c(fit$mu.beta, fit$sigma2, fit$tau2)), args[2])
cat("\n", format(packageVersion("bayesreg")), "\n")
