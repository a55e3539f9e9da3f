"""Figures, the page and the workbook."""

from functools import partial

from drugscreen import moved

__getattr__ = partial(moved.find, __name__)  # this package's path was once a module's
