"""Folds, tuning and the methods: from a cohort to stored fits."""
