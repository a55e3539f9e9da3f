#!/usr/bin/env bash
# Installs bayesreg from CRAN into the active conda environment. conda-forge does not have it.
set -euo pipefail

Rscript - <<'R'
# A mirror that the user has chosen, as in ~/.Rprofile, stands.
if ("@CRAN@" %in% getOption("repos")) chooseCRANmirror(ind = 1, local.only = TRUE)
install.packages("bayesreg", lib = .Library)
# A failed installation only warns, and Snakemake would keep an environment without the package.
library(bayesreg, lib.loc = .Library)
R
