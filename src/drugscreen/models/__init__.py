"""From the cohort to fitted models: folds, gene selection, the methods, and the fitting loop."""
