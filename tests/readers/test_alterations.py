"""Which rows and cells are mutations."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from drugscreen.readers.alterations import Call, call_of, read_mutations
from drugscreen.settings import Options

CALLS = {
    Call.MUTATED: [
        "Missense_Mutation", "Frame_Shift_Del", "stop_gained", "splice_donor_variant",
        "missense_variant&splice_region_variant", "nonsynonymous SNV", "frameshift deletion",
        "Substitution - Missense", "p.V600E", "E746_A750del", "p.Arg175*", "1", "TRUE",
    ],
    Call.HARMLESS: [
        "Silent", "3'UTR", "IGR", "synonymous_variant", "intron_variant,NMD_transcript_variant",
        "upstream_gene_variant", "synonymous SNV", "UTR3", "ncRNA_exonic",
        "Substitution - coding silent", "p.V600=", "V600V", "Wildtype", "WT", "0", "False",
    ],
    Call.UNSTATED: ["", "NA", "Unknown", "SNP", "p.?"],
    Call.UNKNOWN: ["tier 3", "Silent;odd"],
}  # fmt: skip


@pytest.mark.parametrize("call", CALLS)
def test_classes_by_their_specifications(call):
    assert {word: call_of(word) for word in CALLS[call]} == dict.fromkeys(CALLS[call], call)


def read(folder, text):
    """The calls as a frame, and the notes."""
    (folder / "mutations").write_text(text)
    matrix = read_mutations(folder / "mutations", Options())
    rows, columns = (next(iter(labels.values())) for labels in (matrix.rows, matrix.columns))
    return pd.DataFrame(matrix.values, rows, columns), "\n".join(matrix.notes)


def test_each_class_is_counted_and_an_unknown_one_is_not_measured(tmp_path):
    text = "gene,sample,Consequence\nBRAF,a,stop_gained\nBRAF,b,intron_variant\nBRAF,c,tier 3\n"
    calls, notes = read(tmp_path, text + "KRAS,a,stop_gained\n")
    assert_array_equal(calls, [[1, 0, np.nan], [1, 0, 0]])
    assert "2 rows ('stop_gained': 2) are mutations" in notes
    assert "1 rows ('intron_variant': 1) are silent" in notes
    assert "1 rows ('tier 3': 1) are of no known class" in notes


def test_a_plain_list_of_line_and_gene(tmp_path):
    calls, _ = read(tmp_path, "cell_line,gene\nA375,BRAF\nHCT116,KRAS\nHT29,BRAF\n")
    assert calls.to_dict("list") == {"A375": [1, 0], "HCT116": [0, 1], "HT29": [1, 0]}


def test_a_flag_of_wild_type_outranks_a_class(tmp_path):
    text = "gene,sample,effect,is_mutated\nBRAF,a,missense,1\nBRAF,b,missense,0\nBRAF,c,NA,NA\n"
    assert_array_equal(read(tmp_path, text)[0], [[1, 0, np.nan]])


@pytest.mark.parametrize(("yes", "no"), [("V600E", "WT"), ("True", "False"), ("mut", "wild type")])
def test_a_matrix_of_words(tmp_path, yes, no):
    text = f"cell_line,BRAF,KRAS\nT47D,{yes},{no}\nA375,{no},NA\nH23,{no},{yes}\n"
    calls, _ = read(tmp_path, text)
    assert list(calls.index) == ["T47D", "A375", "H23"]
    assert_array_equal(calls, [[1, 0], [0, np.nan], [0, 1]])


def test_a_real_maf(shared):
    path = shared / "formats/tcga_laml.maf.gz"
    maf, matrix = pd.read_csv(path, sep="\t", comment="#"), read_mutations(path, Options())
    harmless = maf.Variant_Classification.isin(["Silent", "Intron", "IGR", "5'Flank", "RNA"])
    pairs = maf[~harmless].drop_duplicates(["Hugo_Symbol", "Tumor_Sample_Barcode"])
    assert matrix.values.sum() == len(pairs)


def test_a_gene_spelt_otherwise_in_one_row_is_not_wild_type_there(tmp_path):
    calls, notes = read(tmp_path, "cell_line,gene\na,BRAF\nb,BRAF\nc,Braf\n")
    assert calls.T.to_dict("list") == {"BRAF": [1, 1, 1]}
    assert "'Braf'" in notes


def test_the_lines_may_stand_after_the_genes(tmp_path):
    calls, _ = read(tmp_path, "KRAS,BRAF,cell_line\nWT,V600E,T47D\nG12D,WT,A375\n")
    assert calls.to_dict() == {"KRAS": {"T47D": 0, "A375": 1}, "BRAF": {"T47D": 1, "A375": 0}}
