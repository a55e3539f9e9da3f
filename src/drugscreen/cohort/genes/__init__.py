"""Genes and other features: tidying them, matching them between files, and annotating them."""
