"""Figures, the page and the workbook."""

from drugscreen import moved

moved.keep_old_names(__name__)  # this package's path was once a module's
