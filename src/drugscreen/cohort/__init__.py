"""Matching lines, genes and drugs between files, and storing the matched data."""
