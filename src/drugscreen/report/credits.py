"""The public sets that a run used, as its pages must credit them."""

from dataclasses import dataclass

from drugscreen.settings import Settings
from drugscreen.sources.cache import Receipt
from drugscreen.sources.locations import symbol_source
from drugscreen.sources.public_sets import PUBLIC_FILES, SETS, PublicSet, public_sources, set_of
from drugscreen.store.layout import Layout


@dataclass(frozen=True)
class Credit:
    """A public set that was used, and any doubts about the files that stood for it."""

    data: PublicSet
    caveats: list[str]


def credits_of(out: Layout, settings: Settings) -> list[Credit]:
    """Return the public sets that a run used, which are those with a receipt in its folder."""
    found: dict[str, Credit] = {}
    for source in public_sources(settings | {"gene_info": symbol_source(settings)}):
        file, name = PUBLIC_FILES[source], set_of(source)
        if (path := out.receipt(file.name)).exists():
            credit = found.setdefault(name, Credit(SETS[name], []))
            if caveat := Receipt.read(path).caveat(file):
                credit.caveats.append(caveat)
    return list(found.values())
