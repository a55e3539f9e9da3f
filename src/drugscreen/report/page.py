"""The report: one HTML file that needs no network and runs no script."""

import base64
import json
from pathlib import Path

import jinja2
import pandas as pd

from drugscreen.learn.methods import METHODS, methods_of
from drugscreen.readers.sources import study_label
from drugscreen.report.findings import finding
from drugscreen.settings import Settings
from drugscreen.store.files import read_json, write_text
from drugscreen.store.layout import Layout
from drugscreen.store.tables import read_table

_TOP_GENES = 10


def write_report(out: Layout, settings: Settings) -> None:
    summary, scores, ranks, comparisons, lines = map(
        read_table, (out.summary, out.scores, out.ranks, out.comparisons, out.cell_lines)
    )
    cohort, provenance = read_json(out.cohort), read_json(out.provenance)
    config, shown = provenance["config"], methods_of(settings)[0]
    genes = read_table(out.biomarkers) if "bayes_enet" in methods_of(settings) else None
    folders = {drug["drug"]: drug["folder"] for drug in cohort["drugs"]}
    leading = summary[summary.method == shown].sort_values("median_r", ascending=False)
    drugs = [
        {
            "lead": row,
            "figure": f"drugs/{folders[row.drug]}",
            "methods": summary[summary.drug == row.drug],
            "genes": None if genes is None else genes[genes.drug == row.drug].head(_TOP_GENES),
        }
        for row in leading.itertuples()
    ]

    def image(name: str) -> str:
        return "data:image/png;base64," + base64.b64encode(out.figure(name).read_bytes()).decode()

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        number=_number,
        method=lambda name: METHODS[name].label,
        setting=lambda value: json.dumps(value, ensure_ascii=False),
    )
    page = environment.get_template("report.html.j2").render(
        label=study_label(settings),
        finding=finding(ranks, comparisons, len(drugs), config["confidence_level"]),
        cohort=cohort,
        provenance=provenance,
        config=config,
        ranks=ranks,
        overall=comparisons[comparisons.scope == ("all" if len(drugs) > 1 else "drug")],
        by_drug=comparisons[comparisons.scope == "drug"],
        coverage=read_table(out.calibration).query("scope == 'all'"),
        unmatched=lines[~lines.matched & (lines.response_name != "")],
        scores=scores,
        unconverged=scores[~scores.converged],
        drugs=drugs,
        image=image,
    )
    write_text(out.report, page)


def _number(value: float, style: str = "z.3f") -> str:
    return "–" if pd.isna(value) else format(value, style).replace("-", "−")
