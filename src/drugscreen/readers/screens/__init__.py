"""Screens with one response for each drug and line: `long` tables, and `wide` matrices.

A long screen, of responses or of wells, goes through `columns` and then `rows`.
"""
