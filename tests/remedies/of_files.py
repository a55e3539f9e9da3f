"""Each error of the other readers, with every remedy that it offers."""

import gzip
import hashlib
import os
import sys
from dataclasses import replace
from pathlib import Path
from unittest import mock

import anndata
import numpy as np
import pandas as pd
from remedies.fault import VALUES, Fault, Folder, archive, edit, setting, values_by, workbook
from remedies.of_screens import added, first_rows

from drugscreen.datasets import cache
from drugscreen.datasets.catalog import PUBLIC_FILES, Part
from drugscreen.datasets.conversions import CONVERSIONS
from drugscreen.datasets.locations import describe_inputs
from drugscreen.datasets.public import provide
from drugscreen.doses.response import read_response
from drugscreen.readers.alterations import read_copy_number, read_mutations
from drugscreen.readers.annotations import (
    read_aliases,
    read_covariate_table,
    read_gene_info,
    read_platform,
    read_relation_table,
)
from drugscreen.readers.expression import read_expression
from drugscreen.readers.expression.formats import read_leukemia
from drugscreen.readers.tables import files
from drugscreen.settings import load_settings

EXPRESSION, COPIES, MUTATIONS = map(values_by, (read_expression, read_copy_number, read_mutations))
MATRIX = "gene,a,b\nG,0.25,0.75\nH,0.5,1.5\n"
LONG = "gene,sample,value\nG,a,0.25\nG,b,0.5\nH,a,0.75\nH,b,1.5\n"
STRINGTIE = "Gene ID,Gene Name,Coverage,FPKM,TPM\nSTRG.1,-,1.5,1.5,1.5\nSTRG.2,-,2.5,2.5,2.5\n"
SAMPLES = Folder(a="gene,TPM\nG,0.25\nH,0.5\n", b="gene,TPM\nG,0.75\nH,1.5\n")
TWICE = LONG.replace("H", "G")
UNHEADED = "what,who,level\n" + "".join(f"{g},{a},0.5\n" for g in "GHIJ" for a in "abc")
GCT = "#1.2\n2\t2\nName\tDescription\ta\tb\nG\t\t0.25\t0.75\nH\t\t0.5\t1.5\n"
BEGIN, END = "!series_matrix_table_begin\n", "!series_matrix_table_end\n"
ABOUT = "!Series_title\tx\n!Sample_title\tp\tq\n!Sample_geo_accession\ta\tb\n"
SERIES = ABOUT + BEGIN + MATRIX.replace(",", "\t").replace("gene", "ID_REF") + END
ACCENTED = MATRIX.replace("G,", "Gé,").encode() + "Ść,,\n".encode("cp1250")
MODELS = "model_id,model_name,BROAD_ID,COSMIC_ID,CCLE_ID,tissue\nSIDM1,A,,,,Lung\n"
FITTED = "cell_line,drug,AUC,LN_IC50,RMSE\n" + "".join(
    f"L{k},X,0.{k},{k},{value}\n" for k, value in enumerate(VALUES, 1)
)
PLATFORM = (
    "^PLATFORM = GPL1\n#ID = probe\n#Symbol = gene\n!platform_table_begin\nID\tSymbol\n1_at\tG\n"
)


def h5ad(values):
    names = {"obs": pd.DataFrame(index=["a", "b"]), "var": pd.DataFrame(index=["G", "H"])}
    return anndata.AnnData(np.reshape(values, (2, 2)), **names).write_h5ad


def parquet(path):
    pd.DataFrame({"gene": ["G", "H"], "a": VALUES[:2], "b": VALUES[2:]}).to_parquet(path)


def of_expression(says, content, *remedies, **settings):
    return Fault(says, content, list(remedies), EXPRESSION, settings)


def of_both(says, content, *remedies):
    """No setting but `average_over` and `expression_column` reaches a file of copy number."""
    reaching = [own for own in remedies if own.settings.keys() <= {"average_over"}]
    return [of_expression(says, content, *remedies), Fault(says, content, reaching, COPIES)]


def with_small_limit(path, settings):
    with mock.patch.object(files, "MAX_VALUES", 5):
        return EXPRESSION(path, settings)


def with_packages(path, settings):
    with mock.patch.dict(sys.modules, {"anndata": settings["anndata"]}):
        return EXPRESSION(path, {})


def member(path, settings):
    named = path.replace(path.with_suffix(".zip"))
    return EXPRESSION(Path(f"{named}::{settings['member']}") if settings["member"] else named, {})


def with_password(content):
    start = content.index(b"PK\x01\x02") + 8  # the flags of its one member
    return content[:start] + b"\x01" + content[start + 1 :]


def as_models(path, settings):
    CONVERSIONS[Part.MODELS](path, kept := path.with_name("kept"))
    return read_aliases(kept, None).models["model_name"]


def from_cache(path, settings):
    file = replace(PUBLIC_FILES["gdsc2:models"], url=f"/{path.name}")
    with mock.patch.dict(os.environ, DRUGSCREEN_CACHE=str(path.parent / "cache")):
        cache.download_path(file).parent.mkdir(parents=True, exist_ok=True)
        path.replace(cache.download_path(file))
        provide(file, load_settings({}))
        return read_aliases(cache.cached_path(file), None).models["model_name"]


def stored_screen(path, settings):
    if not settings.get("itself"):
        CONVERSIONS[Part.SCREEN](path, path := path.with_suffix(cache.STORED_MATRIX))
    return values_by(read_response)(path, settings)


def batches(path, settings):
    return read_relation_table(path, "batches", None)[2]


def covariates(path, settings):
    return read_covariate_table(path, None)[1]["growth"]


def aliases(path, settings):
    return dict(read_aliases(path, None))


def checked(path, settings):
    checksums = {str(path): settings.get("checksums") or hashlib.sha256(b"whole").hexdigest()}
    describe_inputs({"response": path}, load_settings({"response": path, "checksums": checksums}))
    return path.read_text()


def leukemia(path, settings):
    return read_leukemia(path)[1].tolist()


# fmt: off
FILES = [
    Fault("Name one of them", archive({"a": "x", "b": MATRIX}), [setting(member="b")], member,
          {"member": None}),
    Fault("has no member 'b'", MATRIX, [setting(member=None), edit(archive({"b": MATRIX}))], member,
          {"member": "b"}),
    of_expression("Unpack it yourself", with_password(archive({"a": MATRIX})), edit(MATRIX)),
    Fault("lacks the headings 'tissue'", MODELS.replace("tissue", "site"), [edit(MODELS, ["A"])],
          as_models),
    Fault("is known to have", MATRIX, [edit(MODELS, ["A"])], from_cache),
    Fault("is kept only as", FITTED, [
        setting(itself=True), setting([1, 2, 3, 4], response_column="LN_IC50"),
    ], stored_screen, {"response_column": "RMSE"}),
    of_expression("cannot be read", None, edit(MATRIX)),
    of_expression("is empty", "", edit(MATRIX)),
    of_expression("is a web page", "<html>Busy</html>", edit(MATRIX)),
    of_expression("is JSON", '{"error": 1}', edit(MATRIX)),
    of_expression("is not text", b"BZh91AY", edit(MATRIX), edit(gzip.compress(MATRIX.encode()))),
    of_expression("gzip data are cut short", gzip.compress(MATRIX.encode())[:-9],
                  edit(gzip.compress(MATRIX.encode()))),
    of_expression("though other parts", ACCENTED,
                  edit(ACCENTED.decode("cp1250")), setting(encoding="cp1250")),
    of_expression("is not ascii text", ACCENTED,
                  edit(ACCENTED.decode("cp1250")), setting(encoding="cp1250"), encoding="ascii"),
    of_expression("give one such as", ACCENTED, setting(encoding="cp1250"), encoding="polish"),
    Fault("too large", MATRIX + "I,1,2\n", [edit(MATRIX)], with_small_limit),
    Fault("which is not a file", None, [edit("whole", "whole")], checked),
    Fault("has sha256", "part", [
        edit("whole", "whole"),
        setting("part", checksums=hashlib.sha256(b"part").hexdigest()),
    ], checked),
    of_expression("is not a workbook", workbook(one=MATRIX)[:-30], edit(workbook(one=MATRIX))),
    of_expression("damaged parquet", b"PAR1 and no more", edit(parquet)),
    Fault("read only as expression", h5ad(VALUES), [edit(MATRIX)]),
    Fault("install the package anndata", h5ad(VALUES), [setting(anndata=anndata)], with_packages,
          {"anndata": None}),
    of_expression("is not AnnData", b"\x89HDF and no more", edit(h5ad(VALUES))),
    of_expression("is infinite in", h5ad([*VALUES[:3], np.inf]),
                  edit(h5ad(VALUES)), edit(h5ad([*VALUES[:3], np.nan]), VALUES[:3])),
]

TABLES = [
    Fault("only names the lines", "cell_line,ModelID\na,1\nb,2\n",
          [edit("cell_line,growth\na,1\n", ["1"])], covariates),
    Fault("needs the columns `cell_line` and `batch`", "cell_line,run,lot\na,1,2\n",
          [edit("cell_line,batch,lot\na,1,2\n", ["1"])], batches),
    *of_both("holds no table", "G\nH\n", edit(MATRIX)),
    *of_both("has tables on the sheets", workbook(one=MATRIX, two=LONG),
             edit(workbook(one=MATRIX)), setting(expression_sheet="one")),
    *of_both("cells where the header has", MATRIX + "I,J,1,2\n",
             edit(MATRIX), edit(MATRIX + '"I,J",2,3\n', [*VALUES, 2, 3])),
    *of_both("Close the quote", MATRIX.replace("G", '"G'), edit(MATRIX.replace("G", '"G"'))),
    *of_both("is not a number", MATRIX.replace("1.5", "1.5?"),
             edit(MATRIX), edit(MATRIX.replace("1.5", "NA"), VALUES[:3]),
             setting(VALUES[:2], sample_columns=["a"])),
    *of_both("is not a number", MATRIX.replace("1.5", '"1,234,567"'),
             edit(MATRIX), setting([*VALUES[:3], 1234567], decimal="point"),
             setting(VALUES[:2], sample_columns=["a"])),
    *of_both("infinite or too large", MATRIX.replace("1.5", "inf"),
             edit(MATRIX), edit(MATRIX.replace("1.5", "NA"), VALUES[:3])),
    *of_both("has a comma, but", MATRIX.replace("1.5", '"1,500"'),
             edit(MATRIX), setting([*VALUES[:3], 1500], decimal="point")),
    *of_both("is ambiguous", 'gene,a,b\nG,1,2\nH,3,"4,500"\n',
             edit("gene,a,b\nG,1,2\nH,3,4.5\n", [1, 2, 3, 4.5]),
             setting([1, 2, 3, 4500], decimal="point"), setting([1, 2, 3, 4.5], decimal="comma")),
    *of_both("has no heading", "gene,a,,b\nG,0.25,2,0.75\nH,0.5,3,1.5\n",
             edit(MATRIX), edit("gene,a,c,b\nG,0.25,2,0.75\nH,0.5,3,1.5\n", [*VALUES, 2, 3])),
    *of_both("numbers but no name", "gene,a,b\n,0.25,0.75\n,0.5,1.5\n", edit(MATRIX)),
    *of_both("header with no rows", "title,of it\ngene,a,b\n", edit(MATRIX)),
    *of_both("holds numbers. Check", "gene,a,b\nG,low,high\n", edit(MATRIX)),
    *of_both("first column holds measurements", "a,b\n0.25,0.75\n0.5,1.5\n", edit(MATRIX)),
    *of_both("where the header should be", MATRIX.partition("\n")[2], edit(MATRIX)),
    *of_both("has no header", "G,,,,1\nH,,,,2\n", edit(MATRIX)),
    *of_both("looks like a long table", UNHEADED,
             edit(UNHEADED.replace("what,who,level", "gene,sample,value"), [0.5] * 12),
             edit("gene,a,b,c\n" + "".join(f"{g},0.5,0.5,0.5\n" for g in "GHIJ"), [0.5] * 12)),
    *of_both("known to hold the values", added(LONG.replace("value", "p1"), "p2", 3),
             edit(added(LONG, "p2", 3)), setting(expression_column="p1")),
    *of_both("repeats an earlier row", added(TWICE, "source", "u", "u", "v", "v"),
             edit(TWICE, [0.5, 1]), edit(first_rows(LONG, 2), VALUES[:2]),
             setting([0.5, 1], average_over=["source"])),
    *of_both("which cannot be converted", added(LONG, "unit", "TPM", "TPM", "FPKM", "FPKM"),
             edit(added(first_rows(LONG, 2), "unit", "TPM"), VALUES[:2])),
    of_expression("has no column 'FPKM'", MATRIX.replace("a,b", "TPM,NumReads"),
                  setting(VALUES[2:], expression_column="NumReads"), expression_column="FPKM"),
    Fault("none of the classes", "gene,sample,effect\nG,a,tier 1\nG,b,tier 4\n", [
        edit("gene,sample,effect\nG,a,missense_variant\nG,b,Silent\n", [0, 1]),
        edit("gene,sample,mutated\nG,a,1\nG,b,0\n", [0, 1]),
    ], MUTATIONS),
    Fault("every row failed", "gene,sample,FILTER\nG,a,fail\n",
          [edit("gene,sample\nG,a\n", [1])], MUTATIONS),
    Fault("some rows may be no mutation", "gene,sample,verdict\nG,a,V600E\nG,b,WT\n", [
        edit("gene,sample,mutated\nG,a,V600E\nG,b,WT\n", [0, 1]),
        edit("gene,sample\nG,a\nG,b\n", [1, 1]),
    ], MUTATIONS),
    Fault("no wild type", "gene,a,b\nG,1,\nH,,1\n",
          [edit("gene,a,b\nG,1,WT\nH,0,1\n", [0, 0, 1, 1])], MUTATIONS),
]

FORMATS = [
    of_expression("has no sample's file", Folder(all=MATRIX), edit(SAMPLES), edit(MATRIX)),
    of_expression("samples of one name", Folder(SAMPLES, **{"a.txt": SAMPLES["a"]}), edit(SAMPLES)),
    of_expression("cannot be compared", Folder(SAMPLES, c="G\t1\nH\t2\n"), edit(SAMPLES)),
    of_expression("stops early", Folder(SAMPLES, c="gene,TPM\nG,1.5\n"), edit(SAMPLES)),
    of_expression("has other names", Folder(SAMPLES, c="gene,TPM\nX,1\nY,2\n"), edit(SAMPLES)),
    of_expression("none is like 'c*'", MATRIX, setting(sample_columns=["a", "b*"]),
                  sample_columns=["c*"]),
    of_expression("hold only for this sample", Folder(a=STRINGTIE), edit(SAMPLES)),
    of_expression("cannot be summed", "tx,gene,a\nT1,G,-1\nT2,G,2\n",
                  edit("tx,gene,a\nT1,G,1\nT2,G,2\n", [3]), edit(MATRIX)),
    of_expression("is GCT #1.1", GCT.replace("#1.2", "#1.1"), edit(GCT)),
    of_expression("must hold 2 counts", GCT.replace("2\t2", "2"), edit(GCT)),
    of_expression("declares 3 × 2", GCT.replace("2\t2", "3\t2"), edit(GCT)),
    of_expression("no !series_matrix_table_begin", ABOUT, edit(SERIES)),
    of_expression("no !series_matrix_table_end", SERIES.removesuffix(END), edit(SERIES)),
    of_expression("Give one series", SERIES + SERIES, edit(SERIES)),
    of_expression("the table is empty", ABOUT + BEGIN + "ID_REF\ta\tb\n" + END, edit(MATRIX)),
    of_expression("names 3 samples", SERIES.replace("\tq", "\tq\tr"), edit(SERIES)),
    of_expression("titles cannot be trusted", SERIES.replace("a\tb", "b\ta", 1), edit(SERIES)),
    Fault("lacks the columns GeneID", MATRIX, [edit("GeneID\tSymbol\n1\tG\n", ["G"])],
          lambda path, _: list(read_gene_info(path).symbol)),
    Fault("no platform table", MATRIX, [edit(PLATFORM + "!platform_table_end\n", ["G"])],
          lambda path, _: list(read_platform(path).symbol)),
    Fault("must give ALL or AML", MATRIX, [edit("ALL,AML\n1,2\n3,4\n", [0, 1], leukemia="it")],
          leukemia),
    Fault("has a missing value", "ALL,AML\n1,2\n3,\n", [edit("ALL,AML\n1,2\n3,4\n", [0, 1])],
          leukemia),
    Fault("needs the columns", "old,new\na,b\n", [edit("alias,cell_line\na,b\n", {"a": "b"})],
          aliases),
    Fault("Keep one", "alias,cell_line\na,b\na,c\n", [edit("alias,cell_line\na,b\n", {"a": "b"})],
          aliases),
    Fault("both a name and an alias", "alias,cell_line\na,b\nb,c\n",
          [edit("alias,cell_line\na,c\nb,c\n", {"a": "c", "b": "c"})], aliases),
]
# fmt: on
