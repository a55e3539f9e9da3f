"""Figures, the pages and the workbook."""
