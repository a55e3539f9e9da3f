"""Drug response from gene expression. docs/architecture.md shows how the packages fit."""

from drugscreen import moved

__version__ = "0.2.0"

moved.install()
