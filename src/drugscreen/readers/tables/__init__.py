"""What every reader builds on: opening a file, splitting it into rows, and reading its cells.

`files` opens and decodes, `table` splits rows, and `numbers` reads cells. `long` then loads a table
with a row for each measurement, and `matrix` one with labelled rows and columns.
"""
