"""The versions of drugscreen and of the software under it."""

__version__ = "0.4.0"

_PACKAGES = ("snakemake", "numpy", "scipy", "pandas", "numba", "matplotlib")


def versions() -> dict[str, str]:
    """Return the versions of Python, drugscreen and its main dependencies."""
    import platform  # late, as every job imports this module
    from importlib import metadata

    found = {"python": platform.python_version(), "drugscreen": __version__}
    for package in _PACKAGES:
        try:
            found[package] = metadata.version(package)
        except metadata.PackageNotFoundError:
            found[package] = "not installed as a package"
    return found
