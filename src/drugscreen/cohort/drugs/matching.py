"""Which drug in one table is which in another."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from drugscreen.core.grouping import lists_by
from drugscreen.core.names import loose_with_signs
from drugscreen.core.treatments import Treatment
from drugscreen.readers.annotations.drugs import read_drug_aliases, read_drug_targets
from drugscreen.settings import Settings
from drugscreen.sources.locations import local_path
from drugscreen.store.layout import Layout


def match_drugs(
    ours: Sequence[str], theirs: Sequence[str], aliases: Iterable[tuple[str, str]]
) -> dict[str, list[str]]:
    """Map each of our drugs to the drugs of theirs that it matches.

    A match is exact; or else without case, punctuation and any `[id]`; or else through an alias. An
    alias counts only if it is one drug's, and is not itself the name of a drug in `aliases`.
    """
    meanings = defaultdict(set)
    for alias, drug in aliases:
        meanings[loose_with_signs(alias)].add(loose_with_signs(drug))
    for drug in set().union(*meanings.values()):
        meanings[drug] = {drug}

    def plain(name: str) -> str:
        return loose_with_signs(Treatment.from_label(name).name)

    def final(name: str) -> str:
        known = meanings.get(loose_with_signs(name)) or meanings.get(plain(name), set())
        return min(known) if len(known) == 1 else plain(name)

    found: dict[str, list[str]] = {}
    for key in (str, plain, final):
        by_key = lists_by(key, theirs)
        found = {name: by_key[key(name)] for name in ours if key(name) in by_key} | found
    return found


def drug_aliases_of(out: Layout, settings: Settings) -> list[tuple[str, str]]:
    """Return the pairs of alias and drug in the run's `drug_aliases` file, if it has one."""
    if not settings.drug_aliases:
        return []
    return read_drug_aliases(local_path(out, settings.drug_aliases), settings.encoding)


def drug_synonyms(out: Layout, settings: Settings) -> list[tuple[str, str]]:
    """Return the pairs of alias and drug in the run's `drug_aliases` and `drug_targets` files."""
    pairs = drug_aliases_of(out, settings)
    if settings.drug_targets:
        pairs += read_drug_targets(local_path(out, settings.drug_targets), settings.encoding)[1]
    return pairs


def other_drug_names(out: Layout, settings: Settings, drugs: list[str]) -> dict[str, list[str]]:
    """Return the further names that the run's tables of aliases and targets give these drugs."""
    pairs = drug_synonyms(out, settings)
    aliases = lists_by(lambda pair: pair[1], pairs)
    return {
        drug: sorted({name for known in names for pair in aliases[known] for name in pair} - {drug})
        for drug, names in match_drugs(drugs, list(aliases), pairs).items()
    }
