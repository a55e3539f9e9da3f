"""Which gene in one file is which in another."""

import re
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

from drugscreen.readers.gene_tables import read_gene_info, read_platform


def _plain(name: str) -> str:
    return re.sub(r"^(ENS[A-Z]*G\d+)\.\d+$", r"\1", name.upper())


@dataclass(frozen=True)
class GeneIds:
    """`entrez` has each symbol, id and synonym that is one gene's; `probes` their genes."""

    entrez: dict[str, str] = field(default_factory=dict)
    probes: dict[str, tuple[str, str]] = field(default_factory=dict)

    @classmethod
    def read(cls, gene_info: Path | None, platform: Path | None) -> Self:
        entrez: dict[str, str] = {}
        if gene_info:
            info = read_gene_info(gene_info)
            weakest_first = (
                info.synonyms.str.split("|"),
                info.links.str.findall(r"Ensembl:(\w+)"),
                info.symbol.map(lambda symbol: [symbol]),
                info.entrez_id.map(lambda id_: [id_]),
            )
            for names in weakest_first:
                owners = defaultdict(set)
                for id_, own in zip(info.entrez_id, names, strict=True):
                    for name in own:
                        owners[name.upper()].add(id_)
                entrez |= {name: min(ids) if len(ids) == 1 else "" for name, ids in owners.items()}
        table = read_platform(platform) if platform else None
        probes = (
            {} if table is None else {p.Index: (p.entrez_id, p.symbol) for p in table.itertuples()}
        )
        return cls(entrez | {"": "", "-": ""}, probes)

    def keys(self, name: str, labels: Sequence[str]) -> set[str]:
        """What the gene is known as: its Entrez id if that is found, or else its labels."""
        known = [_plain(label) for label in (*self.probes.get(name, ()), *labels, name) if label]
        id_ = next(filter(None, map(self.entrez.get, known)), None)
        return {id_} if id_ else set(known)


@dataclass(frozen=True)
class GeneMatch:
    rows: list[int]  # several are probes or versions of one gene, and are averaged
    how: str


def match_genes(
    wanted: Sequence[str],
    given: Sequence[str],
    ids: GeneIds,
    about: Mapping[str, Mapping[str, str]] | None = None,
) -> dict[str, GeneMatch]:
    """Exactly; then without case or an Ensembl version; then by id, symbol, synonym or probe.

    `about` is what the given file says of its genes. A row serves one wanted gene, unless those
    are probes.
    """
    found: dict[str, GeneMatch] = {}
    free = dict(enumerate(given))

    def labels(name: str) -> list[str]:
        return [about[key].get(name, "") for key in ("entrez_id", "symbol")] if about else []

    steps: dict[str, Callable[[str, bool], set[str]]] = {
        "exact": lambda name, _: {name},
        "case or version": lambda name, _: {_plain(name)},
        "id or synonym": lambda name, theirs: ids.keys(name, labels(name) * theirs),
    }
    for how, keys in steps.items():
        rows, asking = defaultdict(list), defaultdict(list)
        for row, name in free.items():
            for key in keys(name, True):
                rows[key].append(row)
        for name in (name for name in wanted if name not in found):
            for key in keys(name, False) & rows.keys():
                asking[key].append(name)
        for key, names in sorted(asking.items()):
            probes = all(name in ids.probes for name in names)
            if (len(names) > 1 and not probes) or (
                how == "case or version" and len({given[r].split(".")[0] for r in rows[key]}) > 1
            ):
                continue
            own = [row for row in rows[key] if row in free]
            for name in names if own else ():
                by_probe = probes or any(given[row] in ids.probes for row in own)
                found.setdefault(
                    name, GeneMatch(own, "probe" if by_probe and how[0] == "i" else how)
                )
            for row in own:
                del free[row]
    return found
