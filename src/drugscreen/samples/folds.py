"""How many folds a ranking has."""

from drugscreen.settings import Settings

MOST_FOLDS = 5  # each fold's models are kept, so ten would double the time and the disk


def with_ranking_folds(settings: Settings) -> Settings:
    """Return the settings with a ranking's folds. All are run, as a sample may need any."""
    n_folds = min(settings.n_folds, MOST_FOLDS)
    return settings | {"n_folds": n_folds, "folds": list(range(1, n_folds + 1))}
