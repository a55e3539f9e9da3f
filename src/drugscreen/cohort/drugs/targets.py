"""What each drug of a run is known to act on."""

from drugscreen.cohort.drugs.matching import drug_aliases_of, match_drugs
from drugscreen.readers.annotations.drugs import read_drug_targets
from drugscreen.settings import Settings
from drugscreen.sources.locations import local_paths
from drugscreen.store.layout import Layout


def targets(out: Layout, settings: Settings, drugs: list[str]) -> dict[str, tuple[str, str]]:
    """Return the target and pathway of each drug that the run's `drug_targets` file has."""
    paths = local_paths(out, settings, ("drug_targets",))
    if "drug_targets" not in paths:
        return {}
    rows, aliases = read_drug_targets(paths["drug_targets"], settings.encoding)
    aliases += drug_aliases_of(out, settings)
    # `Docetaxel [1007]` finds its own row, and `Docetaxel` all of that name.
    table = {f"{name} [{id_ or k}]": about for k, (name, id_, *about) in enumerate(rows)}
    by_id = {id_: about for _, id_, *about in rows if id_}
    found = {drug: [by_id[drug]] for drug in drugs if drug in by_id}
    found |= {
        d: [table[n] for n in names]
        for d, names in match_drugs(drugs, list(table), aliases).items()
    }

    def joined(rows: list[list[str]], k: int) -> str:
        return "; ".join(dict.fromkeys(row[k] for row in rows if row[k]))

    return {drug: (joined(drug_rows, 0), joined(drug_rows, 1)) for drug, drug_rows in found.items()}
