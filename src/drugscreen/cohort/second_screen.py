"""Reading a second screen, and relating its lines and genes to those of the cohort."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from drugscreen.cohort.genes import GeneIds, match_genes
from drugscreen.cohort.identity import check_identity, identity_notes
from drugscreen.cohort.lines import KnownLines, cross_match
from drugscreen.cohort.screen import Lookups, Screen, join, measure_of
from drugscreen.cohort.stored import Reference
from drugscreen.core.matrix import ColumnRoles, Matrix
from drugscreen.core.measure import End
from drugscreen.core.notes import DROPPING, Code, InputError, Note, SettingError, info, warning
from drugscreen.doses.response import read_response
from drugscreen.readers.expression import read_expression
from drugscreen.settings import Options

_FEWEST = 20  # lines for a reference drug, and genes for a reference
_FEW_OF_ITS_OWN = 0.25  # of the lines that only the reference screened, the share with expression


class _InFileError(InputError):
    """An error that already says which file it is about."""


@contextmanager
def reading(key: str) -> Iterator[None]:
    """Name this config key in the block's errors, and drop remedies meant for the main files."""
    try:
        yield
    except _InFileError:  # of a file that was read within
        raise
    except SettingError as error:
        raise _InFileError(f"In `{key}`: {error.offering(())}") from None
    except InputError as error:
        raise _InFileError(
            f"In `{key}`: {error} (Settings for columns and sheets apply only to the main files, "
            "so change this file instead.)"
        ) from None


@dataclass(frozen=True)
class SecondScreen:
    """A reference screen, with what was learnt in reading it."""

    reference: Reference
    lines: KnownLines
    identity: pd.DataFrame | None  # of our lines, if it has expression of its own
    notes: list[Note]
    sensitive: End | None = None  # which end of its measure is, if that is known


def read_second_screen(
    paths: dict[str, Path],
    main: Screen,
    expression: Matrix,
    lookups: Lookups,
    options: Options,
    log_expression: bool | None,
    columns: dict[str, ColumnRoles] | None = None,
) -> SecondScreen:
    """Read the reference screen, and relate its lines and genes to those of `main`.

    The roles of its files' columns are added to `columns`.
    """
    columns = {} if columns is None else columns
    plain, same_platform = Options(options.encoding), "reference_expression" not in paths
    with reading("reference"):
        if not same_platform:
            expression = read_expression(paths["reference_expression"], plain)
            log_expression = None
            columns["reference_expression"] = expression.roles
        response = read_response(paths["reference"], plain)
        columns["reference"] = response.roles
        other = join(expression, response, lookups, plain, log_expression, _FEWEST)

    ids = GeneIds.read(paths.get("gene_info"), None)
    found = match_genes(main.genes.names, other.genes.names, ids, other.genes.about)
    column = {gene: match.rows[0] for gene, match in found.items()}
    genes = [j for j, gene in enumerate(main.genes.names) if gene in column]
    counts = (~np.isnan(other.responses)).sum(axis=1)
    drugs = sorted(np.flatnonzero(counts >= _FEWEST), key=other.drugs.__getitem__)
    if len(genes) < min(_FEWEST, len(main.genes.names)) or not drugs:
        raise InputError(
            f"{paths['reference']} has {len(drugs)} drugs with {_FEWEST} profiled lines, and "
            f"{len(genes)} of the screen's genes. Give `reference_expression` for its lines, with "
            "the genes named as in `expression`; or, if their ids differ, set gene_info=ncbi."
        )
    their_genes = [column[main.genes.names[j]] for j in genes]
    partner, alike = cross_match(other.known_lines(), main.known_lines())
    reference = Reference(
        drugs=np.array(other.drugs)[drugs],
        responses=other.responses[drugs].T.copy(),
        genes=np.array(genes),
        expression=other.expression[:, their_genes],
        same_platform=same_platform,
        partner=partner,
        alike=alike,
        tissues=np.array(other.tissues),
    )
    text = (
        f"The reference has {len(drugs):,} drugs and {len(other.lines):,} profiled lines, of which "
        f"{(partner >= 0).sum():,} are in this screen; {len(genes):,} genes are shared."
    )
    notes = [info(Code.REFERENCE, text), *_if_few_of_its_own(other, partner, same_platform)]
    for note in other.notes:
        if note not in main.notes and (note.is_warning or note.code in (*DROPPING, Code.UNITS)):
            notes.append(Note(f"{note.text} (In the reference.)", Code.REFERENCE, note.level))
    identity = None
    if not same_platform:
        identity = check_identity(main, genes, other, their_genes)
        notes += identity_notes(identity)
    sensitive = measure_of(response, paths["reference"], None).sensitive
    return SecondScreen(reference, other.known_lines(), identity, notes, sensitive)


def _if_few_of_its_own(other: Screen, partner: np.ndarray, same_platform: bool) -> list[Note]:
    """Warn if the reference has few lines that our screen lacks, since those give the gain."""
    added, screened = int((partner < 0).sum()), len(other.axes[1].ids)
    if added >= max(_FEWEST, _FEW_OF_ITS_OWN * (screened - (partner >= 0).sum())):
        return []
    text = f"the reference adds only {added:,} lines of its own, so expect little gain."
    if len(other.lines) < screened:
        text += f" {len(other.lines):,} of its {screened:,} lines have expression."
        if same_platform:
            text += " Give theirs as `reference_expression`; reference=gdsc2 brings its own."
    return [warning(Code.REFERENCE, text)]
