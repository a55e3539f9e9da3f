"""`drugscreen data`: the public sets, and fetching them ahead of a run."""

import argparse
from typing import Any

from drugscreen.core.errors import unknown
from drugscreen.settings import Settings
from drugscreen.sources.public_sets import SETS, PublicFile


def add_data(commands: Any) -> None:
    """Add the command `data` to the parser's commands."""
    about = "list the public sets, or fetch some ahead, as for a cluster with no network"
    parser = commands.add_parser("data", help=about, description=f"{about.capitalize()}.")
    parser.set_defaults(action=_data)
    parser.add_argument("sets", nargs="*", metavar="SET", help=f"any of {', '.join(SETS)}")


def _data(arguments: argparse.Namespace) -> None:
    from drugscreen.sources.cache import cache_folder
    from drugscreen.sources.public import provide

    names = [name.lower() for name in arguments.sets]
    if names[:1] == ["fetch"]:  # as other tools would have it
        names = names[1:] or list(SETS)
    for name in set(names) - SETS.keys():
        raise unknown("set", name, SETS)
    for name in names:
        for file in SETS[name].files:
            provide(file, Settings())

    for name in names or SETS:
        public_set = SETS[name]
        print(f"{name}: {public_set.title}, {public_set.about}")
        for file in public_set.files:
            print(f"  {file.name:<42} {file.megabytes:>4} MB  {_state(file)}")
        print(f"  Cite: {public_set.citation}\n  Terms: {public_set.terms}\n")
    print(f"The cache is {cache_folder()}; DRUGSCREEN_CACHE moves it.")
    if not names:
        print("`drugscreen data SET` fetches a set. Of an archive, only one member is fetched.")


def _state(file: PublicFile) -> str:
    from drugscreen.sources import cache
    from drugscreen.sources.public import is_sound
    from drugscreen.sources.unfinished import Unfinished

    if is_sound(file):
        receipt = cache.Receipt.read(cache.receipt_path(file))
        caveat = receipt.caveat(file)
        return f"ready since {receipt.date}" + (f"\n    {caveat}" if caveat else "")
    if cache.is_cached(file):
        return "damaged; it will be fetched again"
    if cache.downloaded(file):
        return "downloaded, but not yet read"
    if size := sum(
        Unfinished(p).size for p in {cache.download_path(file), cache.member_path(file)}
    ):
        return f"cut off after {size / 1e6:,.0f} MB; it will resume"
    return "not fetched"
