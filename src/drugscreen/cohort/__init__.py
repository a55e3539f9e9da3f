"""Who is who among lines, genes and drugs, and the matched data."""

from functools import partial

from drugscreen import moved

__getattr__ = partial(moved.find, __name__)  # this package's path was once a module's
