"""Screens with one response for each drug and line: long tables, and matrices.

Start at `responses`. `columns` gives the columns their roles, in a long table of wells too.
"""
