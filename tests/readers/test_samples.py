"""RNA-seq as each program writes it, against the values that were written."""

import sys

import anndata
import numpy as np
import pandas as pd
import pytest
from helpers import cohort_frames, make_cohort, run_fit, small_screen, snakemake
from numpy.testing import assert_allclose

from drugscreen import cli
from drugscreen.cohort.genes import GeneIds, match_genes
from drugscreen.core.headings import TISSUE
from drugscreen.core.matrix import find_labels
from drugscreen.core.notes import InputError
from drugscreen.datasets.locations import source_checksum
from drugscreen.readers.expression import read_expression
from drugscreen.samples.predict import predict
from drugscreen.samples.stored_models import load_models
from drugscreen.settings import Options
from drugscreen.store.tables import read_table

SYMBOLS = [f"G{j}" for j in range(6)]
IDS = [f"ENSG{j:011}.2" for j in range(6)]
TRANSCRIPTS = [f"ENST{j:011}.1" for j in range(12)]
SAMPLES = ["697", "T.T", "a b"]
PARTS = np.random.default_rng(0).integers(1, 900, (12, 3))  # transcripts × samples
GENES = pd.DataFrame(PARTS[:6] + PARTS[6:], IDS, SAMPLES)
GENCODE = [
    f"{t}|{IDS[j % 6]}|-|-|x-201|{SYMBOLS[j % 6]}|900|coding|" for j, t in enumerate(TRANSCRIPTS)
]
UNASSIGNED = ["no_feature", "ambiguous", "too_low_aQual", "not_aligned", "alignment_not_unique"]


def table(header, *columns):
    return pd.DataFrame(dict(zip(header.split(","), columns, strict=True)))


def salmon(names, values):
    return table("Name,Length,EffectiveLength,TPM,NumReads", names, 7157, 7000.5, values, 3.5)


def kallisto(names, values):
    return table("target_id,length,eff_length,est_counts,tpm", names, 7157, 7000.5, 3.5, values)


def star(genes, unstranded, first, second):
    summary = table("gene,a,b,c", ["N_unmapped", "N_multimapping", "N_noFeature"], 9e6, 9e6, 9e6)
    counts = table("gene,a,b,c", IDS, *(genes * share for share in (unstranded, first, second)))
    return pd.concat([summary, counts]).set_index("gene").astype(int).reset_index()


def htseq(genes, *attributes):
    rows = [
        [name, *more, count] for name, count, *more in zip(IDS, genes, *attributes, strict=True)
    ]
    return pd.DataFrame(
        rows + [[f"__{name}", *[""] * len(attributes), 9000] for name in UNASSIGNED]
    )


RSEM = "length,effective_length,expected_count,TPM,FPKM"
STRINGTIE = "Gene ID,Gene Name,Reference,Strand,Start,End,Coverage,FPKM,TPM"
BALLGOWN = "t_id,chr,strand,start,end,t_name,num_exons,length,gene_id,gene_name,cov,FPKM"
# Each sample's file, and its table from the sample's genes and transcripts.
LAYOUTS = {
    "{}/quant.genes.sf": lambda genes, _: salmon(IDS, genes),
    "{}/quant.sf": lambda _, parts: salmon(GENCODE, parts),
    "run/{}/abundance.tsv": lambda _, parts: kallisto(TRANSCRIPTS, parts),
    "{}.genes.results": lambda genes, _: table(
        f"gene_id,transcript_id(s),{RSEM},pme_TPM", IDS, "a,b", 900.5, 700.5, 3.5, genes, 1.5, 2.5
    ),
    "{}.isoforms.results": lambda _, parts: table(
        f"transcript_id,gene_id,{RSEM},IsoPct", TRANSCRIPTS, IDS * 2, 9, 7.5, 3.5, parts, 1.5, 50.0
    ),
    "{}/gene_abund.tab": lambda _, parts: table(
        STRINGTIE, IDS * 2, SYMBOLS * 2, "chr1", "+", 100, 900, 3.5, 1.5, parts
    ).sample(frac=1, random_state=parts[0]),
    "{}/t_data.ctab": lambda _, parts: table(
        BALLGOWN, range(12), 1, "-", 1, 9, TRANSCRIPTS, 2, 900, IDS * 2, SYMBOLS * 2, 3.5, parts
    ),
    "{}_ReadsPerGene.out.tab": lambda genes, _: star(genes, 1.1, 0.01, 1),
    "{}/ReadsPerGene.out.tab": lambda genes, _: star(genes, 1, 0.5, 0.5),
    "{}.htseq.counts": lambda genes, _: htseq(genes),
    "{}_counts.txt": lambda genes, _: htseq(genes, SYMBOLS),
    "{}.tsv": lambda genes, _: table("gene,TPM", IDS, genes),
}
SAVED_AS = {
    "as written": {"sep": "\t"},
    "by Windows": {"sep": "\t", "encoding": "utf-16", "lineterminator": "\r\n"},
    "by a spreadsheet": {"sep": ";", "decimal": ",", "encoding": "utf-8-sig"},
}


def write_folder(folder, layout, **saved_as):
    for k, sample in enumerate(SAMPLES):
        (path := folder / layout.format(sample)).parent.mkdir(parents=True, exist_ok=True)
        has_header = not ("ReadsPerGene" in layout or "counts" in layout)
        content = LAYOUTS[layout](GENES[sample].to_numpy(), PARTS[:, k])
        content.to_csv(path, index=False, header=has_header, **saved_as or {"sep": "\t"})
    table("tx,gene", [name[:-2] for name in TRANSCRIPTS], IDS * 2).to_csv(
        folder / "tx2gene.csv", index=False
    )
    return folder


def frame(path, **options):
    matrix = read_expression(path, Options(**options))
    rows, columns = (next(iter(labels.values())) for labels in (matrix.rows, matrix.columns))
    return pd.DataFrame(matrix.values, rows, columns), " ".join(matrix.notes)


def assert_same(found, wanted):
    assert found.shape == wanted.shape
    assert_allclose(found.loc[wanted.index, wanted.columns], wanted, rtol=1e-6)


@pytest.mark.parametrize("saved_as", SAVED_AS)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_folder_of_each_program(tmp_path, layout, saved_as):
    found, said = frame(write_folder(tmp_path, layout, **SAVED_AS[saved_as]))
    assert_same(found, GENES)
    assert "Warning" not in said


@pytest.mark.parametrize("layout", [name for name in LAYOUTS if "abundance" not in name])
def test_one_samples_file_alone(tmp_path, layout):
    found, _ = frame(write_folder(tmp_path, layout) / layout.format("697"))
    assert_same(found.set_axis(["697"], axis=1), GENES[["697"]])


def test_what_else_a_pipeline_leaves_is_no_sample_and_is_not_watched(tmp_path):
    for layout in ("{}/quant.genes.sf", "{}/quant.sf"):
        write_folder(tmp_path, layout)
    before = source_checksum("expression", tmp_path)
    (tmp_path / "failed").mkdir()
    for name in ("697/cmd_info.json", "697/reads.bam", "Thumbs.db", "sheet.csv"):
        (tmp_path / name).write_text("a,b\n1,2\n")
    found, said = frame(tmp_path)
    assert_same(found, GENES)
    assert "'failed', 'sheet.csv' are not read as samples" in said
    assert source_checksum("expression", tmp_path) == before
    salmon(IDS, 1.5).to_csv(tmp_path / "697/quant.genes.sf", sep="\t", index=False)
    assert source_checksum("expression", tmp_path) != before


def test_transcripts_without_their_genes_say_how_to_sum_them(tmp_path):
    (write_folder(tmp_path, "run/{}/abundance.tsv") / "tx2gene.csv").unlink()
    found, said = frame(tmp_path)
    assert_same(found, pd.DataFrame(PARTS, TRANSCRIPTS, SAMPLES))
    assert "has transcripts, and not genes" in said


def test_stars_column_can_be_chosen_and_libraries_that_differ_are_named(tmp_path):
    write_folder(tmp_path, "{}_ReadsPerGene.out.tab")
    assert_same(frame(tmp_path, expression_column="unstranded")[0], (GENES * 1.1).astype(int))
    other = star(GENES["697"].to_numpy(), 1.1, 1, 0.01)
    other.to_csv(tmp_path / "697_ReadsPerGene.out.tab", sep="\t", index=False, header=False)
    found, said = frame(tmp_path)
    assert_same(found, GENES)
    assert "'stranded_first' for 1 and 'stranded_second' for 2" in said


@pytest.mark.parametrize("layout", ["matrix", "gene first", "long"])
def test_transcripts_in_a_table_are_summed(tmp_path, layout):
    index = pd.MultiIndex.from_arrays([TRANSCRIPTS, IDS * 2], names=["transcript_id", "gene_id"])
    parts = pd.DataFrame(PARTS, index, pd.Index(SAMPLES, name="sample"))
    tables = {"matrix": parts, "gene first": parts.swaplevel(), "long": parts.stack().rename("tpm")}
    tables[layout].to_csv(tmp_path / "parts.csv")
    assert_same(frame(tmp_path / "parts.csv")[0], GENES)


def test_logged_transcripts_are_summed_before_their_logarithm(tmp_path):
    parts = np.random.default_rng(0).uniform(0, 500, (1200, 2))
    logged = table("tx,gene,a,b", np.arange(1200), np.arange(1200) // 2, *np.log2(1 + parts).T)
    logged.assign(tx="T" + logged.tx.astype(str)).to_csv(tmp_path / "t.csv", index=False)
    found, said = frame(tmp_path / "t.csv")
    assert_allclose(found, np.log2(1 + parts[::2] + parts[1::2]), rtol=1e-5)
    assert "seem to be logged" in said


@pytest.mark.parametrize("whole", [False, True], ids=["TPM", "counts"])
@pytest.mark.parametrize(
    "names",
    [
        "Control,Treatment",
        "Tumor,Model",
        "Sample",
        "Day,Plate,Patient",
        "Start,End",
        "Tissue,Notes",
    ],
)
def test_a_column_of_numbers_is_a_sample_whatever_its_name(tmp_path, names, whole):
    wanted = GENES.iloc[:, : names.count(",") + 1].set_axis(names.split(","), axis=1)
    wanted = (wanted if whole else wanted / 7).set_axis(pd.Index(SYMBOLS, name="gene"))
    wanted.to_csv(tmp_path / "matrix.csv")
    assert_same(frame(tmp_path / "matrix.csv")[0], wanted)


def test_a_column_of_lengths_is_never_an_id(tmp_path):
    table("gene,Length,a,b", SYMBOLS, 7157 + np.arange(6), 1, 2).to_csv(tmp_path / "m", index=False)
    matrix = read_expression(tmp_path / "m", Options())
    assert (list(matrix.rows), matrix.columns["header"]) == (["gene"], ["a", "b"])


def test_h5ad_with_nullable_integers(tmp_path):
    var = pd.DataFrame({"entrez_id": pd.array([7157, None], "Int64")}, ["G", "H"])
    obs = pd.DataFrame({"batch": pd.array([None, 2], "Int64")}, ["a", "b"])
    anndata.AnnData(np.eye(2), obs, var).write_h5ad(tmp_path / "x.h5ad")
    matrix = read_expression(tmp_path / "x.h5ad", Options())
    assert (matrix.rows["entrez_id"], matrix.columns["batch"]) == (["7157", ""], ["", "2"])


@pytest.mark.parametrize("trained_on", ["{id}_{symbol}", "{symbol}", "{id}"])
def test_a_joined_name_is_known_by_its_symbol_and_by_its_id(tmp_path, trained_on):
    expression, response = small_screen(genes=6)

    def named(pattern):
        names = [pattern.format(id=i, symbol=s) for i, s in zip(IDS, SYMBOLS, strict=True)]
        return expression.set_axis(pd.Index(names, name="gene"))

    plan = make_cohort(tmp_path, named(trained_on), response)
    run_fit(plan, "A", "ridge")
    patterns = ["{id}_{symbol}", "{id}|{symbol}", "{symbol}_{id}"]
    patterns += ["{symbol}", "{id}"] if "_" in trained_on else [trained_on]
    predicted = []
    for pattern in patterns:
        named(pattern).to_csv(tmp_path / "new.csv")
        result = predict(load_models(plan.out.models), tmp_path / "new.csv")
        assert result.missing.empty
        predicted.append(result.table.predicted)
    assert_allclose(predicted, [predicted[-1]] * len(patterns))


@pytest.fixture
def case(shared, tmp_path):
    def read(name):
        files = {path.stem: path for path in (shared / "cases/samples" / name).iterdir()}
        plan = make_cohort(tmp_path, **files, methods="ridge", n_folds=2, log_expression=False)
        found = cohort_frames(plan)[0]
        assert found.shape == (12, 40)
        return found, files["expression"], plan

    return read


def test_the_case_of_salmon(case):
    found, folder, _ = case("salmon-folders")
    files = {path.parent.name: path for path in folder.glob("*/*")}
    assert_same(
        found, pd.DataFrame({n: pd.read_table(p, index_col=0).TPM for n, p in files.items()})
    )


def test_the_case_of_star(case):
    found, folder, _ = case("star-counts")
    files = {path.name.partition("_")[0]: path for path in folder.iterdir()}
    counts = {n: pd.read_table(p, index_col=0, header=None)[3][4:] for n, p in files.items()}
    assert_same(found, pd.DataFrame(counts))


def test_the_case_of_transcripts(case):
    found, path, _ = case("transcripts-of-a-gene")
    assert_same(found, pd.read_csv(path, index_col=0).groupby("gene_id").sum())


def test_the_case_of_joined_names(case):
    _, path, plan = case("id-joined-to-symbol")
    genes = read_table(plan.out.genes)
    assert list(genes.ensembl_id + "_" + genes.gene) == list(pd.read_csv(path).gene)


@pytest.mark.slow
def test_a_folder_serves_run_rank_and_predict(shared, tmp_path, monkeypatch):
    case = shared / "cases/samples/salmon-folders"
    config = {"expression": case / "expression", "response": case / "response.csv", "n_folds": 2}
    config |= {"new_expression": case / "expression/SW-4", "protocol": "screen", "figure_dpi": 30}
    config |= {"sensitive": "high", "sample_kind": "cell_line"}
    snakemake(tmp_path, "all", "train", "rank", **config)
    assert set(read_table(tmp_path / "results/transfer/ranking.tsv").cell_line) == {"SW-4"}
    assert "Nothing to be done" in snakemake(tmp_path, "all", "rank", **config)
    words = ["predict", tmp_path / "results", case / "expression", "-o", tmp_path / "p.tsv"]
    monkeypatch.setattr(sys, "argv", ["drugscreen", *map(str, words)])
    assert cli.main() == 0
    assert read_table(tmp_path / "p.tsv").cell_line.nunique() == 40


def test_a_fault_in_a_samples_file_is_never_passed_over(tmp_path):
    path = write_folder(tmp_path, "{}.htseq.counts") / "T.T.htseq.counts"
    path.write_text(path.read_text().replace(str(GENES["T.T"].iloc[2]), "many"))
    with pytest.raises(InputError, match=r"T\.T\.htseq\.counts, line 3"):
        frame(tmp_path)


def test_counts_without_a_header_under_a_title_or_with_parted_thousands(tmp_path):
    counts = star(GENES["697"].to_numpy(), 1.1, 0.01, 1)
    (path := tmp_path / "697.txt").write_text(
        "A title\n" + counts.to_csv(index=False, header=False)
    )
    assert_same(frame(path)[0], GENES[["697"]])
    parted = counts.set_index("gene").clip(upper=9000).map(lambda n: f"{n:,}".replace(",", "."))
    parted.to_csv(path, sep="\t", header=False)
    with pytest.raises(InputError, match="is ambiguous"):
        frame(path)
    assert_same(frame(path, decimal="comma")[0], GENES[["697"]])


def test_stringties_own_numbers_are_not_joined_across_samples(tmp_path):
    numbered = [f"STRG.{k}" for k in range(1, 8)]
    for k, sample in enumerate(SAMPLES):
        symbols, values = np.roll([*SYMBOLS, "-"], k), np.roll([*GENES[sample], 5], k)
        content = table(STRINGTIE, numbered, symbols, "chr1", "+", 100, 900, 3.5, 1.5, values)
        content.to_csv(tmp_path / f"{sample}.gene_abund.tab", sep="\t", index=False)
    found, notes = frame(tmp_path)
    assert_same(found, GENES.set_axis(SYMBOLS))
    assert "rows of no known gene" in notes

    content.assign(**{"Gene Name": "-"}).to_csv(tmp_path / "x.gene_abund.tab", index=False)
    with pytest.raises(InputError, match="numbers that hold only for this sample"):
        frame(tmp_path)


@pytest.mark.parametrize("attributes", [["biotype"], ["id"], ["biotype", "id", "symbol"]])
def test_htseqs_attributes_are_symbols_only_if_they_look_so(tmp_path, attributes):
    columns = {"biotype": ["protein_coding"] * 6, "id": TRANSCRIPTS[:6], "symbol": SYMBOLS}
    content = htseq(GENES["697"], *map(columns.get, attributes))
    content.to_csv(tmp_path / "a.txt", sep="\t", index=False, header=False)
    labels = read_expression(tmp_path, Options()).rows
    assert labels == {"gene_id": IDS} | ({"symbol": SYMBOLS} if "symbol" in attributes else {})


def test_a_table_of_transcripts_with_rs_row_numbers(tmp_path):
    write_folder(tmp_path, "run/{}/abundance.tsv")
    table("TXNAME,GENEID", TRANSCRIPTS, IDS * 2).to_csv(tmp_path / "tx2gene.csv")
    assert_same(frame(tmp_path)[0], GENES)


def test_geos_primary_site_is_a_tissue(tmp_path):
    (path := tmp_path / "series.txt").write_text(
        '!Sample_title\t"A"\t"B"\n'
        '!Sample_characteristics_ch1\t"primary site: lung"\t"primary site: skin"\n'
        "!series_matrix_table_begin\nID_REF\tGSM1\tGSM2\nG0\t1.5\t2.5\n!series_matrix_table_end\n"
    )
    assert find_labels(read_expression(path, Options()).columns, TISSUE) == ["lung", "skin"]


def test_a_joined_id_is_matched_by_its_gene_and_never_by_an_assemblys_number():
    given = ["MSTRG.1|ZIC1", "MSTRG.2|TP53", "MSTRG.3"]
    for wanted in (["TP53", "ZIC1", "X"], ["MSTRG.1|TP53", "MSTRG.2|ZIC1", "MSTRG.3|X"]):
        found = match_genes(wanted, given, GeneIds())
        assert {gene: match.rows for gene, match in found.items()} == {
            wanted[0]: [1],
            wanted[1]: [0],
        }
