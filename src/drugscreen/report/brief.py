"""The results in a few lines, for the terminal."""

import csv
from collections import Counter
from collections.abc import Collection
from itertools import groupby
from pathlib import Path

from rich.table import Table
from rich.text import Text

from drugscreen.core.notes import some
from drugscreen.evaluate.paper_study import Status
from drugscreen.models.registry import label_of
from drugscreen.models.stored import Verdict, tissue_does_as_well
from drugscreen.samples.advice import LEAST_PERCENTILE, Advice
from drugscreen.store.layout import Layout

Row = dict[str, str]
_MOST_DRUGS = 5
_MOST_SAMPLES = 12
_COUNTED = {  # of one claim, and of several
    Status.REPRODUCED: ("is reproduced", "are reproduced"),
    Status.DIFFERS: ("differs", "differ"),
    Status.HOLDS: ("holds here", "hold here"),
    Status.DOES_NOT_HOLD: ("does not hold here", "do not hold here"),
    Status.NOT_TESTED: ("was not tested", "were not tested"),
}

RULE = (
    f"A drug is recommended if it can be predicted, its percentile is at least {LEAST_PERCENTILE}, "
    "and its predicted difference from the median line is large enough to be worth measuring."
)
_WHY_NONE = {  # the first that any drug has is the reason
    Advice.SMALL_EFFECT: (
        "The sample should be more sensitive than most lines to some, but by too little to be "
        "worth an experiment."
    ),
    Advice.ORDINARY: "The sample is not expected to be unusually sensitive to any.",
    Advice.NO_CELL_LINE: (
        "The sample is no cell line, so the models give only an order, which may be no better "
        "than chance."
    ),
    Advice.UNLIKE: "The sample is unlike the screened lines, so its predictions are not trusted.",
    Advice.UNPREDICTABLE: "None was shown to be predictable.",
}


def plain(text: object, style: str = "") -> Text:
    """Return a user's text for the terminal, with no markup or control codes in effect."""
    return Text("".join(c if c.isprintable() or c == "\n" else " " for c in str(text)), style)


def results_in_brief(out: Layout, method: str, protocol: str) -> list[Table | Text]:
    """Return a table of the methods, and one of the best drugs by `method`."""
    drugs = [row for row in _rows(out.summary) if row["method"] == method]
    scores = ["median_r", "r"] if protocol == "paper" else ["r"]  # Figure 3a has medians
    drugs.sort(key=lambda row: -float(row[scores[0]] or "-inf"))
    drugs.sort(key=lambda row: list(Verdict).index(Verdict(row["verdict"])))
    leads = {row["drug"]: _lead(row) for row in _rows(out.leads)} if out.leads.exists() else {}

    headings = [score.replace("median_", "Median ") for score in scores]
    table = _table(f"By {label_of(method)}", *headings, "Limits")
    table.add_column("Verdict")
    table.add_column("Lead gene")
    for row in drugs[:_MOST_DRUGS]:
        limits = f"{_number(row['r_lower'])} to {_number(row['r_upper'])}"
        cells = (
            row["drug"],
            *(_number(row[column]) for column in scores),
            limits,
            row["verdict"] + ("*" if _is_marked(row) else ""),
            leads.get(row["drug"], "none"),
        )
        table.add_row(*map(plain, cells))
    parts: list[Table | Text] = [_methods(out, method, protocol), table]
    if any(map(_is_marked, drugs[:_MOST_DRUGS])):
        parts.append(plain("* The tissue alone does about as well."))
    if len(drugs) > _MOST_DRUGS:
        counts = Counter(row["verdict"] for row in drugs)
        verdicts = ", ".join(f"{count} {verdict}" for verdict, count in counts.items())
        parts.append(plain(f"All {len(drugs)} drugs: {verdicts}. A lead gene for {len(leads)}."))
    return parts


def reference_in_brief(out: Layout) -> list[Table | Text]:
    """Return a line on the signatures that were confirmed, and one on any pathways suggested."""
    tested = [row for row in _rows(out.signatures) if row["p"]]
    confirmed = [row["drug"] for row in tested if row["found"] == "true"]
    calls = sorted(
        (row for row in _rows(out.resembles) if row["found"] == "true"),
        key=lambda row: float(row["p"]),
    )
    lines = []
    if tested:
        lines.append(
            f"The reference's own model holds for {len(confirmed)} of {len(tested)} drugs."
        )
    if confirmed:
        lines.append(
            f"That confirms a pattern, and discovers no gene: {some(confirmed, _MOST_DRUGS)}."
        )
    if calls:
        named = some((f"{row['drug']} resembles {row['pathway']}" for row in calls), _MOST_DRUGS)
        lines.append(f"Hypotheses to test: {named}.")
    return [plain("\n".join(lines))] if lines else []


def _lead(row: Row) -> str:
    others = row["alternative_symbols"]
    return f"{row['symbol']} ({row['support']}{f'; or {others}' if others else ''})"


def replication_in_brief(out: Layout) -> list[Table | Text]:
    """Return the paper's claims beside this run, grouped by their status."""
    claims = _rows(out.replication)
    lines = plain(replication_headline([row["status"] for row in claims], claims[0]["study"]))
    for status in Status:
        if rows := [row for row in claims if row["status"] == status]:
            lines.append(plain(f"\n{status.capitalize()}", "bold"))
        for row in rows:
            lines.append(plain(f"\n  {row['claim']}: {row['this_run']}"))
            lines.append(plain(f" (paper: {row['paper']})", "dim"))
    return [lines]


def replication_headline(statuses: list[str], study: str) -> str:
    """Return what was run, and how many claims have each status. Both are of replication.tsv."""
    counts = [(status, statuses.count(status)) for status in Status if status in statuses]
    said = ", ".join(f"{count} {_COUNTED[status][count > 1]}" for status, count in counts)
    return f"This run has {study}. Of the paper's {len(statuses)} claims, {said}."


def ranking_in_brief(out: Layout) -> list[Table | Text]:
    """Return each sample's first recommended drugs, or the reason why it has none."""
    ranked = (row for row in _rows(out.ranking.table) if row["reliable"] == "true")
    samples = [list(rows) for _, rows in groupby(ranked, lambda row: row["cell_line"])]
    if not samples:
        return [plain("No drug was shown to be predictable, so none is suggested.", "yellow")]
    parts = list(map(_first_drugs, samples[:_MOST_SAMPLES]))
    closing = "This is for choosing experiments, not treatments."
    if any(isinstance(part, Table) for part in parts):
        closing = (
            "A percentile is the share of screened lines that should be less sensitive. By tissue\n"
            f"is what the tissue alone gives, and r is how well the drug is predicted.\n{closing}"
        )
    if len(samples) > _MOST_SAMPLES:
        closing = f"{len(samples) - _MOST_SAMPLES:,} more samples are on the page.\n{closing}"
    return [*parts, plain(closing)]


def _first_drugs(rows: list[Row]) -> Table | Text:

    name = plain(rows[0]["cell_line"], "bold")
    if reason := why_none({row["advice"] for row in rows}):
        said = Text.assemble(name, "\n", plain(reason, "yellow"))
        if not rows[0]["percentile"]:
            said.append(plain(f"\nIn order: {some((row['drug'] for row in rows), _MOST_DRUGS)}."))
        return said
    table = _table("Drug", "Percentile", "Interval", "By tissue", "r")
    table.add_column("Target", no_wrap=True, max_width=24)
    table.title, table.title_justify = name, "left"
    for row in [row for row in rows if row["recommended"] == "true"][:_MOST_DRUGS]:
        percentile, lower, upper, by_tissue = (
            _number(row[column], ".0f")
            for column in (
                "percentile",
                "percentile_lower",
                "percentile_upper",
                "tissue_percentile",
            )
        )
        numbers = percentile, f"{lower} to {upper}", by_tissue, _number(row["r"])
        table.add_row(*map(plain, (row["drug"], *numbers, row["target"])))
    return table


def _methods(out: Layout, method: str, protocol: str) -> Table:
    """Return the table of methods: all by median r under `paper`, and otherwise the leading one."""
    ranks, columns = _rows(out.ranks), {"Median r": "median_r", "R²": "r2"}
    ranks.sort(key=lambda row: -float(row["median_r"] or "-inf"))
    if protocol != "paper":
        ranks, columns = [row for row in ranks if row["method"] == method], {"r": "r", "R²": "r2"}
    if any(row["auroc"] for row in ranks):
        columns["AUROC"] = "auroc"
    table = _table("Mean over drugs, held out", *columns)
    for row in ranks:
        numbers = (_number(row[column]) for column in columns.values())
        table.add_row(label_of(row["method"]), *numbers)
    return table


def _table(title: str, *numbers: str) -> Table:
    table = Table(title, box=None, pad_edge=False)
    for heading in numbers:
        table.add_column(heading, justify="right", no_wrap=True)
    return table


def _number(cell: str, style: str = "z.2f") -> str:
    return format(float(cell), style) if cell else "–"


def _rows(table: Path) -> list[Row]:
    """Read a table without pandas, which takes as long to import as a small run takes to fit."""
    with table.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file, delimiter="\t"))


def _is_marked(row: Row) -> bool:
    """Return whether the tissue does as well for a drug whose verdict does not say so."""
    r, tissue_r = (float(row[column] or "nan") for column in ("r", "tissue_r"))
    return row["verdict"] != Verdict.TISSUE and tissue_does_as_well(r, tissue_r)


def why_none(advice: Collection[str]) -> str:
    """Say why a sample with this advice for its drugs has no recommendation, or return ""."""
    if Advice.TEST in advice:
        return ""
    reason = next(said for kind, said in _WHY_NONE.items() if kind in advice)
    return f"No drug is recommended. {reason}"
