"""Drugs with a textbook marker, for `benchmarks.leads`. Nothing else may read this list.

It is model-labelled, from knowledge of the literature, and was fixed before any lead was computed.
A marker counts as expression or as a mutation. Drugs have the names that the screens give them.
"""

_CLASSES = [
    # Inhibitors of mutant BRAF, and of MEK below it
    ("BRAF", "Vemurafenib Dabrafenib Encorafenib PLX4720 SB590885"),
    ("BRAF NRAS KRAS", "Trametinib Cobimetinib Binimetinib Selumetinib AZD6244 PD0325901"),
    # Inhibitors of HER2, and of both HER2 and EGFR
    ("ERBB2", "Lapatinib Tucatinib"),
    ("ERBB2 EGFR", "Afatinib Neratinib Sapitinib"),
    # Inhibitors of MDM2 need wild-type p53
    ("TP53 MDM2", "Nutlin-3 Nutlin-3a(-) Idasanutlin"),
    # Inhibitors of PI3Kα
    ("PIK3CA", "Alpelisib Taselisib"),
    # Poisons of topoisomerases, trappers of PARP, and other drugs that stall replication
    ("SLFN11", "Topotecan Irinotecan SN-38 Camptothecin LMP744"),
    ("SLFN11", "Etoposide Teniposide Mitoxantrone"),
    ("SLFN11", "Talazoparib Olaparib Niraparib Cisplatin Gemcitabine"),
    # Drugs that are pumped out, taken up, activated or undone by one protein
    ("ABCB1", "Paclitaxel Docetaxel Vinblastine Vincristine Vinorelbine"),
    ("SLC35F2 ABCB1", "Sepantronium-bromide"),
    ("NQO1", "17-AAG Tanespimycin"),
    ("MGMT", "Temozolomide"),
    # Mimics of BH3
    ("BCL2", "Venetoclax ABT737 Navitoclax"),
    ("BCL2L1", "AZD5991"),
]
MARKERS = {drug: genes.split() for genes, drugs in _CLASSES for drug in drugs.split()}
