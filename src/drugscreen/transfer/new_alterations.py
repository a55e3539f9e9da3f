"""New samples' mutations and copy number, as the features that training had."""

import re
from collections.abc import Sequence

import numpy as np

from drugscreen.cohort.genes.alterations import Alterations
from drugscreen.cohort.genes.matching import GeneIds, Matched, gather, match_genes, match_row
from drugscreen.core.errors import InputError, some
from drugscreen.core.notes import Code, Note, info, warning

_GENE_ID = re.compile(r"\d+|ENS[A-Z]*G\d+(\.\d+)?")


def as_features(
    files: Sequence[Alterations], wanted: list[str], lines: int, ids: GeneIds, notes: list[Note]
) -> tuple[np.ndarray, list[tuple[str, str, str]]]:
    """Return lines × the wanted features, and each feature's row of the table of matches."""
    values = np.full((lines, len(wanted)), np.nan)
    rows = [match_row(name, None, []) for name in wanted]
    for file in files:
        columns = [j for j, name in enumerate(wanted) if name.endswith(file.kind.suffix)]
        genes = [wanted[j].removesuffix(file.kind.suffix) for j in columns]
        found, names = match_genes(genes, file.genes, ids), file.names
        values[:, columns] = gather(file.values, genes, found)
        lists_variants = not np.isnan(file.unlisted).all()
        for j, gene in zip(columns, genes, strict=True):
            if gene in found:
                rows[j] = match_row(wanted[j], found[gene], names)
            elif lists_variants:
                values[:, j], rows[j] = file.unlisted, (wanted[j], "", Matched.UNLISTED.value)

        if genes and not found:
            text = f"`{file.kind.setting}` has none of the models' genes, such as {some(genes, 3)}."
            if _are_ids(file.genes) != _are_ids(genes):  # so every sample would pass for wild type
                raise InputError(f"{text} It has {some(file.genes, 3)}, so give `gene_info`.")
            notes.append(warning(Code.ALTERATIONS, text))
        if lists_variants and (unlisted := len(genes) - len(found)):
            text = (
                f"{unlisted:,} of the models' genes have no row in `{file.kind.setting}`, and are "
                "wild type in its samples. If they were not sequenced, give a matrix."
            )
            notes.append(info(Code.ALTERATIONS, text))
    return values, rows


def _are_ids(genes: list[str]) -> bool:
    """Return whether genes are named by Entrez or Ensembl ids, and not by symbols."""
    return all(map(_GENE_ID.fullmatch, genes))
