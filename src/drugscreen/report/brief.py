"""The results in a few lines, for the terminal."""

import csv
from collections import Counter
from pathlib import Path

from rich.table import Table
from rich.text import Text

from drugscreen.learn.methods import METHODS
from drugscreen.learn.verdict import Verdict
from drugscreen.store.layout import Layout

Row = dict[str, str]
_MOST_DRUGS = 5


def plain(text: object, style: str = "") -> Text:
    """A user's text is neither markup nor control codes."""
    return Text("".join(c if c.isprintable() or c == "\n" else " " for c in str(text)), style)


def results_in_brief(out: Layout, method: str, protocol: str) -> list[Table | Text]:
    """Of `method`, which the report and `predict` speak of too."""
    drugs = [row for row in _rows(out.summary) if row["method"] == method]
    drugs.sort(
        key=lambda row: (list(Verdict).index(Verdict(row["verdict"])), -float(row["r"] or "-inf"))
    )
    genes: dict[str, str] = {}
    for row in _rows(out.associations):
        if row["found"] == "true":
            genes.setdefault(row["drug"], row["symbol"] or row["gene"])

    table = _table(f"Drug, by {METHODS[method].label}", "r", "Limits")
    table.add_column("Verdict")
    table.add_column("Gene found")
    for row in drugs[:_MOST_DRUGS]:
        limits = f"{_number(row['r_lower'])} to {_number(row['r_upper'])}"
        cells = (
            row["drug"],
            _number(row["r"]),
            limits,
            row["verdict"],
            genes.get(row["drug"], "none"),
        )
        table.add_row(*map(plain, cells))
    parts: list[Table | Text] = [_methods(out, method, protocol), table]
    if len(drugs) > _MOST_DRUGS:
        counts = Counter(row["verdict"] for row in drugs)
        verdicts = ", ".join(f"{count} {verdict}" for verdict, count in counts.items())
        parts.append(plain(f"All {len(drugs)} drugs: {verdicts}. Genes found for {len(genes)}."))
    return parts


def _methods(out: Layout, method: str, protocol: str) -> Table:
    """The paper's question is which method is best, by its mean over folds."""
    ranks, columns = _rows(out.ranks), {"Mean r": "mean_r", "R²": "r2"}
    if protocol != "paper":
        ranks, columns = [row for row in ranks if row["method"] == method], {"r": "r", "R²": "r2"}
    if any(row["auroc"] for row in ranks):
        columns["AUROC"] = "auroc"
    table = _table("Mean over drugs, held out", *columns)
    for row in ranks:
        numbers = (_number(row[column]) for column in columns.values())
        table.add_row(METHODS[row["method"]].label, *numbers)
    return table


def _table(title: str, *numbers: str) -> Table:
    table = Table(title, box=None, pad_edge=False)
    for heading in numbers:
        table.add_column(heading, justify="right", no_wrap=True)
    return table


def _number(cell: str) -> str:
    return f"{float(cell):z.2f}" if cell else "–"


def _rows(table: Path) -> list[Row]:
    """Importing pandas would take as long as a small run's fits."""
    with table.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file, delimiter="\t"))
