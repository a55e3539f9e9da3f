"""Scoring new samples with stored models."""
