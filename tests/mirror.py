"""Files in the published layouts of the public sets, and a loopback server for them."""

import io
import os
import re
import zipfile
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd
from helpers import QuietHandler, serve

from drugscreen.datasets.catalog import PUBLIC_FILES

UNWANTED = 200_000  # bytes, in each of the archive's other members
PATHWAYS = ["ERK MAPK signaling", "Mitosis", "Other"]


def invented(lines=90, genes=60, drugs=12, seed=0):
    """Log TPM (genes × lines) and AUCs (lines × drugs). High G<d> means sensitive to Drug<d>.

    The last drug is noise.
    """
    rng = np.random.default_rng(seed)
    names = [f"PUB-{i}" for i in range(lines)]
    levels = rng.uniform(4, 9, (genes, 1)) + rng.normal(size=(genes, lines))
    expression = pd.DataFrame(levels.clip(0), [f"G{j}" for j in range(genes)], names)
    signal = (levels - levels.mean(axis=1, keepdims=True))[:drugs].T
    signal[:, -1] = 0
    auc = 0.7 - 0.06 * signal + rng.normal(0, 0.02, signal.shape)
    return expression, pd.DataFrame(auc, names, [f"Drug{d}" for d in range(drugs)])


def write_mirror(folder, expression, auc, models=None, compounds=None, gene_info=None, moved=False):
    """`models` has each line's `BROAD_ID` and `tissue`; the others are in the published layout.

    A `moved` screen has the 16 columns of the second address.
    """
    folder.mkdir(parents=True, exist_ok=True)
    lines = expression.columns.union(auc.index, sort=False)
    if models is None:
        models = pd.DataFrame(index=lines)
        models["BROAD_ID"] = [f"ACH-9{i:05}" for i in range(len(lines))]
        models["tissue"] = np.resize(["Lung", "Skin", "Large Intestine"], len(lines))
    models = models.reindex(lines).assign(
        model_id=[f"SIDM{i:05}" for i in range(len(lines))],
        model_name=lines,
        COSMIC_ID=range(900_000, 900_000 + len(lines)),
        CCLE_ID="",
        model_comments='Free text, with "quotes"\nand, in places, a second line',
    )
    if compounds is None:
        compounds = pd.DataFrame({"DRUG_ID": 1000 + np.arange(auc.shape[1]), "DRUG_NAME": [*auc]})
        compounds = compounds.assign(SCREENING_SITE="SANGER", SYNONYMS="")
        compounds["TARGET"] = expression.index[: len(compounds)]
        compounds["TARGET_PATHWAY"] = np.resize(np.repeat(PATHWAYS, 4), len(compounds))
    if gene_info is None:
        ids = 1 + np.arange(len(expression))
        gene_info = pd.DataFrame({"#tax_id": 9606, "GeneID": ids, "Symbol": expression.index})
        gene_info["dbXrefs"] = [f"Ensembl:ENSG{id_:011}" for id_ in ids]

    paths = {source: folder / file.name for source, file in PUBLIC_FILES.items()}
    models.to_csv(paths["gdsc2:models"], index=False)
    compounds.to_csv(paths["gdsc2:compounds"], index=False)
    gene_info.to_csv(paths["ncbi:genes"], sep="\t", index=False)
    fitted = _fitted_table(auc, models, compounds)
    if moved:
        fitted = fitted.drop(columns=["COSMIC_ID", "COMPANY_ID", "WEBRELEASE"])
        fitted = fitted.rename(columns={"TCGA_DESC": "CANCER_TYPE"})
    fitted.to_excel(paths["gdsc2:screen"], index=False)
    unwanted = np.random.default_rng(0).bytes(UNWANTED)
    with zipfile.ZipFile(paths["gdsc2:expression"], "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("rnaseq_all_data_20220624.csv", unwanted)
        archive.writestr("rnaseq_tpm_20220624.csv", _tpm_table(expression, models))
        archive.writestr("rnaseq_read_count_20220624.csv", unwanted)


def _fitted_table(auc, models, compounds):
    rows = auc.rename_axis(index="line", columns="drug").stack().dropna().reset_index(name="AUC")
    own, ids = models.loc[rows.line], compounds.groupby("DRUG_NAME").DRUG_ID.max()
    unlisted = pd.Series(9000 + np.arange(auc.shape[1]), auc.columns)
    columns = {
        "DATASET": "GDSC2",
        "NLME_RESULT_ID": 343,
        "NLME_CURVE_ID": 15_000_000 + rows.index,
        "COSMIC_ID": own.COSMIC_ID.to_numpy(),
        "CELL_LINE_NAME": rows.line,
        "SANGER_MODEL_ID": own.model_id.to_numpy(),
        "TCGA_DESC": "UNCLASSIFIED",
        "DRUG_ID": rows.drug.map(ids.combine_first(unlisted)).astype(int),
        "DRUG_NAME": rows.drug,
        "PUTATIVE_TARGET": "",
        "PATHWAY_NAME": "Other",
        "COMPANY_ID": 1046,
        "WEBRELEASE": "Y",
        "MIN_CONC": 0.01,
        "MAX_CONC": 10,
        "LN_IC50": (10 * rows.AUC - 5).round(6),
        "AUC": rows.AUC.round(6),
        "RMSE": (rows.AUC / 7).round(6),
        "Z_SCORE": (rows.AUC - 0.7).round(6),
    }
    return pd.DataFrame(columns)


def _tpm_table(expression, models):
    own, text = models.loc[expression.columns], io.StringIO()
    header = [
        ["model_id", "", *own.model_id],
        ["model_name", "", *own.model_name],
        ["dataset_name", "", *["Sanger & Broad Cell Lines RNASeq"] * len(own)],
        ["data_source", "", *np.resize(["Sanger", "Broad"], len(own))],
        ["gene_id", "symbol", *[""] * len(own)],
    ]
    pd.DataFrame(header).to_csv(text, header=False, index=False)
    ids = [f"SIDG{j:05}" for j in range(len(expression))]
    tpm = (2**expression - 1).round(2).set_axis([ids, expression.index])
    tpm.to_csv(text, header=False)
    return text.getvalue()


@contextmanager
def mirror(folder, cache):
    """Gives the environment that points at it, and a list that grows with each request."""
    asked = []

    class Handler(QuietHandler):
        def __init__(self, *arguments):
            super().__init__(*arguments, directory=folder)

        def do_GET(self):
            asked.append(Path(self.path).name)
            super().do_GET()

    with serve(Handler) as address:
        yield {"DRUGSCREEN_MIRROR": address, "DRUGSCREEN_CACHE": os.fspath(cache)}, asked


@contextmanager
def ranged_mirror(folder, cut_after=None):
    """A server that knows ranges, and may cut each reply. Gives its address, and what it sent."""
    sent = []

    class Handler(QuietHandler):
        def do_GET(self):
            if not (path := folder / self.path.lstrip("/")).is_file():
                return self.send_error(404)
            content = path.read_bytes()
            wanted = re.fullmatch(r"bytes=(\d+)-(\d*)", self.headers.get("Range", ""))
            self.send_response(206 if wanted else 200)
            if wanted:
                first, last = int(wanted[1]), int(wanted[2] or len(content) - 1)
                self.send_header("Content-Range", f"bytes {first}-{last}/{len(content)}")
                content = content[first : last + 1]
            self.send_header("Content-Length", len(content))
            self.send_header("ETag", '"1"')
            self.end_headers()
            sent.append((path.name, len(content[:cut_after])))
            self.wfile.write(content[:cut_after])

    with serve(Handler) as address:
        yield address, sent
