"""The tables that give a drug other names, or a target."""

import re
from pathlib import Path

from drugscreen.core.headings import DRUG
from drugscreen.core.matrix import find_labels
from drugscreen.core.names import stated
from drugscreen.readers.annotations.cell_lines import read_columns

_OTHER_NAMES = ("alias", "synonyms", "synonym")
_TARGET = ("target", "targets", "putativetarget", "drugtarget")
_PATHWAY = ("targetpathway", "pathwayname", "pathway", "moa")


def read_drug_aliases(path: Path, encoding: str | None) -> list[tuple[str, str]]:
    """Read pairs of alias and drug, from columns of those names or from GDSC's synonyms."""
    columns = read_columns(path, encoding, [set(DRUG), set(_OTHER_NAMES)], "`alias` and `drug`")
    return _pairs(columns)


def _pairs(columns: dict[str, list[str]]) -> list[tuple[str, str]]:
    listed = find_labels(columns, ["alias"]) is None
    others, drugs = (find_labels(columns, names) or [] for names in (_OTHER_NAMES, DRUG))
    return [
        (alias, drug)
        for cell, drug in zip(others, drugs, strict=False)
        for alias in (re.split(r",\s+|\s*[;|]\s*", cell) if listed else [cell])
        if stated(alias) and drug
    ]


def read_drug_targets(
    path: Path, encoding: str | None
) -> tuple[list[tuple[str, str, str, str]], list[tuple[str, str]]]:
    """Read each row's drug, id, target and pathway, and any pairs of alias and drug."""
    columns = read_columns(
        path, encoding, [set(DRUG), {*_TARGET, *_PATHWAY}], "`drug` and `target`"
    )
    drugs = find_labels(columns, DRUG) or []
    parts = (find_labels(columns, h) or [""] * len(drugs) for h in (["drugid"], _TARGET, _PATHWAY))
    return list(zip(drugs, *parts, strict=True)), _pairs(columns)
