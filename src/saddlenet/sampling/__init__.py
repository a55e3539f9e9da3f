"""Gibbs samplers: of the elastic net, the horseshoe and the Bayesian lasso."""
