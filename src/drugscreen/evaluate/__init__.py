"""From stored fits to scores, comparisons and biomarkers."""
