"""Choosing λ, μ and τ by the evidence, whose gradient comes from expectation propagation (EP).

docs/method.md has the steps.
"""
