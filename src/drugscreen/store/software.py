"""The versions of the software that made a result."""

import platform
from importlib import metadata

from drugscreen.version import __version__

_PACKAGES = ("snakemake", "numpy", "scipy", "pandas", "numba", "matplotlib")


def versions() -> dict[str, str]:
    """Return the versions of Python, drugscreen and its main dependencies."""
    found = {"python": platform.python_version(), "drugscreen": __version__}
    for package in _PACKAGES:
        try:
            found[package] = metadata.version(package)
        except metadata.PackageNotFoundError:
            found[package] = "not installed as a package"
    return found
