"""Drugs: telling them apart, matching them between files, and choosing those that are studied."""
