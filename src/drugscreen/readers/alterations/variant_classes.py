"""Which words say that a gene is mutated: that its protein is changed.

The classes are those of the GDC's MAF, Oncotator, the Sequence Ontology as VEP ranks it (high
and moderate impact count), SnpEff, ANNOVAR, COSMIC, DepMap and the Cell Model Passports.
"""

import re
from enum import Enum, auto
from functools import lru_cache

from drugscreen.core.names import loose, stated
from drugscreen.readers.tables.quality_flags import NO, YES


class Call(Enum):
    """What a cell says of a gene. Of several classes in one cell, the one listed last here wins."""

    UNSTATED = auto()  # empty, or true of harmless and harmful variants alike
    HARMLESS = auto()  # or wild type
    UNKNOWN = auto()
    MUTATED = auto()


_MUTATED = """
    Missense_Mutation Nonsense_Mutation Nonstop_Mutation Frame_Shift_Del Frame_Shift_Ins
    In_Frame_Del In_Frame_Ins Splice_Site Translation_Start_Site De_novo_Start_InFrame
    De_novo_Start_OutOfFrame Start_Codon_SNP Start_Codon_Del Start_Codon_Ins Stop_Codon_Del
    Stop_Codon_Ins

    transcript_ablation splice_acceptor_variant splice_donor_variant stop_gained frameshift_variant
    stop_lost start_lost transcript_amplification feature_elongation feature_truncation
    inframe_insertion inframe_deletion missense_variant protein_altering_variant exon_loss_variant
    conservative_inframe_insertion conservative_inframe_deletion disruptive_inframe_insertion
    disruptive_inframe_deletion non_synonymous_coding gene_fusion

    nonsynonymous_SNV stopgain stoploss startloss splicing frameshift_insertion frameshift_deletion
    frameshift_substitution frameshift_block_substitution nonframeshift_insertion
    nonframeshift_deletion nonframeshift_substitution nonframeshift_block_substitution

    Substitution-Missense Substitution-Nonsense Insertion-In_frame Insertion-Frameshift
    Deletion-In_frame Deletion-Frameshift Complex-deletion_inframe Complex-insertion_inframe
    Complex-frameshift Complex-compound_substitution Nonstop_extension Whole_gene_deletion
    No_detectable_mRNA/protein

    missense nonsense nonstop frameshift inframe ess_splice nonsynonymous truncating damaging
    hotspot fusion mut mutant mutated mutation altered
"""
_HARMLESS = """
    Silent Intron IGR 3'UTR 5'UTR 3'Flank 5'Flank RNA lincRNA Splice_Region Targeted_Region
    three_prime_UTR five_prime_UTR three_prime_flank five_prime_flank

    splice_donor_5th_base_variant splice_region_variant splice_donor_region_variant
    splice_polypyrimidine_tract_variant incomplete_terminal_codon_variant start_retained_variant
    stop_retained_variant synonymous_variant coding_sequence_variant mature_miRNA_variant
    5_prime_UTR_variant 3_prime_UTR_variant non_coding_transcript_exon_variant intron_variant
    NMD_transcript_variant non_coding_transcript_variant coding_transcript_variant
    upstream_gene_variant downstream_gene_variant TFBS_ablation TFBS_amplification
    TF_binding_site_variant regulatory_region_ablation regulatory_region_amplification
    regulatory_region_variant intergenic_variant intergenic_region intragenic_variant
    5_prime_UTR_premature_start_codon_gain_variant synonymous_coding

    synonymous_SNV intronic intergenic upstream downstream UTR5 UTR3 ncRNA ncRNA_exonic
    ncRNA_intronic ncRNA_splicing ncRNA_UTR5 ncRNA_UTR3

    Substitution-coding_silent Substitution-intronic

    synonymous noncoding nc_variant nc_ess_splice WT wild_type unmutated not_mutated
"""
_UNSTATED = """
    SNP SNV DNP TNP ONP MNP MNV INS DEL insertion deletion indel substitution exonic somatic
    germline LOH p.?
"""
_CALLS = {
    loose(word): call
    for call, words in (
        (Call.MUTATED, [*_MUTATED.split(), *YES]),
        (Call.HARMLESS, [*_HARMLESS.split(), *NO]),
        (Call.UNSTATED, _UNSTATED.split()),
    )
    for word in words
}

_RESIDUE = (
    "(?:Ala|Arg|Asn|Asp|Cys|Gln|Glu|Gly|His|Ile|Leu|Lys|Met|Phe|Pro|Ser|Thr|Trp|Tyr|Val|Ter|"
    "[ACDEFGHIKLMNPQRSTVWYX*])"
)
# HGVS: V600E, p.Arg175*, E746_A750del, and the silent V600V or V600=.
_PROTEIN_CHANGE = re.compile(
    rf"(\S+:)?(p\.)?\(?(?P<before>{_RESIDUE}+)\d+"
    rf"(?P<after>{_RESIDUE}+|=|%3D|\?|\S*(fs|del|ins|dup|ext|splice|>)\S*)\)?"
)
_NUMBER = re.compile(r"\d*[.,]?\d+([eE][+-]\d+)?")


@lru_cache(maxsize=2**16)
def call_of(cell: str) -> Call:
    """Return what a cell says of a gene. A number counts variants, or reads of one."""
    if _NUMBER.fullmatch(cell):
        return Call.MUTATED if float(cell.replace(",", ".")) else Call.HARMLESS
    parts = (part.strip() for part in re.split("[&,;|]", cell))
    return max(map(_call_of_one, parts), key=lambda call: call.value)


def _call_of_one(word: str) -> Call:
    if not stated(word):
        return Call.UNSTATED
    if change := _PROTEIN_CHANGE.fullmatch(word):
        return Call.HARMLESS if change["after"] in (change["before"], "=", "%3D") else Call.MUTATED
    return Call.UNKNOWN if word[0] == "-" else _CALLS.get(loose(word), Call.UNKNOWN)
