"""Matching lines, genes and drugs between files, and storing the matched data."""

from drugscreen import moved

moved.keep_old_names(__name__)  # this package's path was once a module's
