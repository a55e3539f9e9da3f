"""The column headings of public screens and usual tools, and what a heading says of its doses.

Headings are as `loose` spells them. In a tuple, earlier ones are preferred.
"""

import math
import re
from dataclasses import dataclass

from drugscreen.core import units
from drugscreen.core.names import loose
from drugscreen.core.units import PATTERN as _UNIT

CELL_LINE = (
    "primarycelllinename", "celllinename", "cellline", "celllinedisplayname", "cclname",
    "modelname", "strippedcelllinename", "cellname", "cell", "line", "samplename", "sample",
    "cclecelllinename", "cclename", "ccleid", "modelid", "depmapid", "cosmicid", "sangermodelid",
    "celllineid", "cellid", "sampleid", "mastercclid", "cosmicidentifier", "improvesampleid",
    "patient", "patientid", "model", "tumorsamplebarcode", "organoid", "idsample",
)  # fmt: skip
# The kind of id in each. Two rows that differ in one of these are different cell lines.
IDENTITY = {
    "cclecelllinename": "CCLE", "cclename": "CCLE", "modelid": "model", "depmapid": "DepMap",
    "cosmicid": "COSMIC", "cosmicidentifier": "COSMIC", "sangermodelid": "Sanger",
    "mastercclid": "CTRP",
}  # fmt: skip
DRUG_ID = (
    "drugid", "compoundid", "broadid", "mastercpdid", "broadcpdid", "nsc", "nscb", "nscnumber",
    "improvedrugid", "treatmentid", "entitystableid",
)  # fmt: skip
DRUG = (
    "compound", "drugname", "drug", "compoundname", "cpdname", "treatment", "inhibitor", "agent",
    "pertiname", "name", *DRUG_ID,
)  # fmt: skip
FIRST_DRUG = ("drug1", "druga", "drug1name", "compound1", "agent1", "drugrow", "libraryname")
MEASURE = (
    "actarea", "activityarea", "auc", "areaundercurve", "aac", "lnic50", "logic50", "ic50um",
    "ic50μm", "ic50", "response", "sensitivity", "viability", "value", "doseresponsevalue",
    "percentviability", "viabilitypercent", "viabilitypct", "cellviability", "relativeviability",
    "inhibition", "percentinhibition", "cpdavgpv", "fitauc", "fitic50", "ec50", "gi50",
)  # fmt: skip
TISSUE = (
    "tissue", "oncotreelineage", "lineage", "lineage1", "siteprimary", "gdsctissuedescriptor1",
    "tcgadesc", "primarysite", "primarytissue",
)  # fmt: skip
ENTREZ = ("entrezid", "entrezgeneid", "entrez", "entrezgene", "geneid", "orf", "gene", "locusid")
SYMBOL = ("genesymbol", "symbol", "genesymbols", "hugosymbol", "generefgene")
DESCRIPTION = ("description", "genetitle")
GENE = (*SYMBOL, "genename", "gene", "ensemblgeneid", "ensemblid", *ENTREZ, "probeid", "idref")
EXPRESSION = (
    "expression", "value", "logtpm", "log2tpm", "tpm", "rsemtpm", "ntpm", "transcriptomics", "fpkm",
    "rpkm", "cpm", "count", "counts", "readcount", "intensity",
    "copynumber", "totalcopynumber", "cn", "segmean", "segmentmean", "log2ratio",
)  # fmt: skip
# The columns of one sample's file, from the GDC, Salmon, kallisto or RSEM.
QUANTITIES_OF_A_SAMPLE = (
    "tpm", "tpmunstranded", "fpkm", "fpkmunstranded", "fpkmuqunstranded", "unstranded", "numreads",
    "estcounts", "expectedcount", "count", "counts", "strandedfirst", "strandedsecond",
    "effectivelength", "efflength",
)  # fmt: skip
VARIANT_CLASS = (
    "variantclassification", "variantinfo", "consequence", "mutationdescription",
    "exonicfuncrefgene", "exonicfunc", "funcrefgene", "func", "effect", "annotation",
    "variantclass", "mutationtype", "varianttype", "proteinchange", "hgvspshort", "hgvsp",
    "mutationaa",
)  # fmt: skip
MUTATED = (
    "mutated", "ismutated", "mutant", "ismutant", "hasmutation", "mutation", "mut", "altered",
    "mutationstatus", "status", "value",
)  # fmt: skip

# Columns that say which lines are related, and which were handled together.
_NUMBERED = r"(id|no|number|name)?"
PARENT = re.compile(rf"parent(al)?(cell)?(line|clone|model)?{_NUMBERED}|cloneof|derivedfrom")
FAMILY = re.compile(rf"{PARENT.pattern}|(patient|donor|subject|individual|family){_NUMBERED}")
_STAGE = r"(screen(ing)?|assay|experiment|culture|rna(seq)?|seq(uencing)?|library)?"
BATCH = re.compile(rf"{_STAGE}batch{_NUMBERED}")
RELATIONS = {"groups": FAMILY, "batches": BATCH}  # by config key

# What else a long table's column can say of a row.
METRIC = re.compile(r"(doseresponse|response)?(metric|measure|parameter|endpoint|readout)(name)?|"
                    r"variable|statistic")  # fmt: skip
CONDITION = re.compile(
    r"(dataset|study|screen|condition|perturbation)(id|name|version)?|datasource|screeningsite|"
    r"(treatment|trt|exposure|incubation)?(time|timepoint|duration|hours?|days?)"
    r"(h|hrs?|hours|d|days|units?)?"
)
TIME = re.compile(r".*(time|timepoint|duration|hours?|days?)(h|hrs?|hours|d|days)?")
_DOSE = r"(dose|conc|concentration)"
_ENDS_IN_UNIT = rf"(in)?(?P<unit>{_UNIT.replace('u', 'uμ')})?"
_LOG = "log10|log2|log|ln"
DOSE = re.compile(
    rf"(neg(ative)?|minus)?(?P<log>{_LOG})?(drug1?|cpd|compound|pert|library|inhibitor|final)?"
    rf"{_DOSE}(s|1|r)?((in)?(?P<log_after>{_LOG}))?{_ENDS_IN_UNIT}"
)
DOSE_UNIT = re.compile(rf"((drug1?|cpd|compound|pert)?{_DOSE}[1r]?|drug1)?units?")
UNIT = re.compile(r"units?|(standard|value|response|result|dose|conc.*|.*50.*)units?")
FURTHER_DRUG = re.compile(
    r"(drug|compound|agent|treatment|inhibitor)(name)?([2-9b]|col)(name)?|"
    r"(second|third|other|anchor|partner|combo|combination|combined|co)"
    r"(drug|compound|agent|treatment)(name)?|anchor(name)?|partner|combinedwith"
)
FURTHER_DOSE = re.compile(
    rf"({_DOSE}[2-9bc]|(drug[2-9b]|second|anchor|partner){_DOSE}){_ENDS_IN_UNIT}"
)
DOSE_RANGE = re.compile(
    rf"((min|max|top|n|num)(log10|log2|log)?{_DOSE}s?|(log10)?{_DOSE}(s|step|range)){_ENDS_IN_UNIT}"
)
REPEAT = re.compile(
    r"(bio|tech|biological|technical|assay|compound|detection)?"
    r"(rep|repeat|replicate|plate|well|barcode)(id|no|number|name|barcode|position)?|"
    r"experiment(id|no|number)|(nlme)?curveid|row|col|column|position|index|unnamed0|"
)
EXPERIMENT = re.compile(
    r"(experiment|expt?|(assay)?run|(bio|biological|independent)(rep|repeat|replicate))"
    r"(id|no|number|name)?"
)
DATE = re.compile(r"(assay|experiment|expt?|plate|read|run|scan|seeding|treatment)?date(created)?")
# When something was measured. If each line has just one, it is the line's batch.
OCCASION = re.compile(rf"{EXPERIMENT.pattern}|{DATE.pattern}|{_STAGE}(date|run){_NUMBERED}")
# Other results of the same fit differ between repeats, as the measure itself does.
QUALITY = re.compile(
    r"(fit|curve)?(rmse|r2|rsq|rsquared?|mse|rss|aic|bic|chi2|zscore|pvalue|se|sem|sd|std|stderr|"
    r"cv|type|numdata|convergence|converged|slope|hill|hillslope|upperlimit|lowerlimit)|"
    r"(auc|aac|ic50|ec50|activity|viability)(se|sd|sem)|flatfit.*"
)
NOTE = re.compile(
    r"(note|comment|remark)s?|operator|(scan)?date(created)?|passage(no|number)?|doublingtime|"
    r"seedingdensity"
)

# What the columns of a table of wells say.
SIGNAL = re.compile(
    r"(raw|well)?(signal|intensity|absorbance|luminescence|fluorescence|reading|readout|rlu|rfu|"
    r"od|abs|ctg|celltiterglo|mtt|mts|srb)(\d{3})?(nm|rlu|rfu|au)?|raw(value)?|"
    r"(cell|nuclei|livecell)?counts?|cellnumber"
)
LOG_CHANGE = re.compile(r"lfc|(?P<log>log10|log2|log|ln)(fc|foldchange)")
PLATE = re.compile(r"(assay|detection)?(plate|barcode)(id|no|number|name|barcode)?|file|sheet|upid")
WELL = re.compile(r"well(id|no|number|name|position)?|position")
WELL_TYPE = re.compile(r"tag|(well|control|sample)(type|role)|type|role|content")
VEHICLE_SIGNAL = re.compile(r"(cellcount|signal)?(control|ctrl|vehicle|dmso|untreated)(mean)?")
BLANK_SIGNAL = re.compile(r"(blank|background)(mean)?")
DAY_0_SIGNAL = re.compile(r"(cellcount|count|signal)?(time|day|t)(0|zero)(count|signal)?")

# The headings of a column of transcripts.
TRANSCRIPT = re.compile(r"(ensembl)?(transcript|tx|isoform)(stable)?(id|name)?|targetid|tname")

NAMING = {*CELL_LINE, *DRUG, *GENE}
# Columns that label a matrix's rows even when they hold numbers, or nothing.
LABELS = {*NAMING, *TISSUE, *DESCRIPTION, "id", "index", "unnamed0"}
LABELS |= {f"lineage{level}" for level in range(1, 7)} | {"replicate", "rep", "plate"}
# From featureCounts, the GDC and the like. They describe a gene, and never name it.
PLACE_OF_A_GENE = {"chr", "chromosome", "start", "end", "strand", "length", "genelength"}
LABELS |= {*PLACE_OF_A_GENE, "genetype"}
LABELS |= {"cytoband", "qvalues", "amplitudethreshold", "broadorfocal"}  # GISTIC
LABELS |= {"residualqvaluesafterremovingsegmentssharedwithhigherpeaks"}


# The columns that describe a gene, by their names in our own tables.
GENE_FIELDS = {"entrez_id": ENTREZ, "symbol": SYMBOL, "description": DESCRIPTION}

LOG_BASES = {"log10": 10, "log": 10, "log2": 2, "ln": math.e}

_LOG_OF_DOSE = r"(?<![a-z])(?P<log>ln|log[\s_.]?(?:10|2)?)(?![a-z\d])"
_MINUS = r"(?:-|neg(?:ative)?|minus)[\s_.(]*"
_NEGATED = re.compile(rf"(?<![a-z\d]){_MINUS}(log|ln)")
_LAST_UNIT = rf"(?<![a-z\d])(?P<unit>{units.PATTERN})\W*$"
# Prism's ways: a name in square brackets, or `log(inhibitor)`.
_OF_A_SUBSTANCE = re.compile(
    rf"({_MINUS})?({_LOG_OF_DOSE})?[\s(]*(\[(?P<name>[^]]+)\]|\((inhibitor|agonist|drug|compound)\))"
    rf"\W*(in )?(?P<unit>{units.PATTERN})?\W*"
)
_ONLY_A_UNIT = re.compile(rf"({_MINUS})?({_LOG_OF_DOSE})?\W*{units.PATTERN}\W*")
_ANY_SUBSTANCE = ("inhibitor", "agonist", "drug", "compound")


def is_relation(key: str) -> bool:
    """Return whether a loose heading is a usual one for the lines' families or batches."""
    return any(pattern.fullmatch(key) for pattern in RELATIONS.values())


@dataclass(frozen=True)
class DoseScale:
    """How a column's doses are written: their unit, and the base of any logarithm."""

    unit: str | None = None
    base: float | None = None
    negated: bool = False

    @classmethod
    def of(cls, heading: str) -> "DoseScale":
        """Return the scale that a heading of doses names."""
        plain = _plain(heading)
        if usual := DOSE.fullmatch(loose(heading)):
            log, unit = usual["log"] or usual["log_after"], usual["unit"]
        else:
            named_log, named_unit = re.search(_LOG_OF_DOSE, plain), re.search(_LAST_UNIT, plain)
            log = loose(named_log["log"]) if named_log else None
            unit = named_unit["unit"] if named_unit else None
        return cls(unit, LOG_BASES[log] if log else None, bool(log and _NEGATED.search(plain)))


def heads_doses(heading: str) -> bool:
    """Return whether a heading is one of doses."""
    if DOSE.fullmatch(loose(heading)):
        return True
    found = _OF_A_SUBSTANCE.fullmatch(_plain(heading))
    return bool(found and (found["log"] or (found["name"] and found["unit"])))


def is_only_a_unit(heading: str) -> bool:
    """Return whether a heading is only a concentration's unit, as `nM` and `log M` are."""
    return bool(_ONLY_A_UNIT.fullmatch(_plain(heading)))


def substance_in(heading: str) -> str | None:
    """Return the drug that a heading such as `[Erlotinib] (nM)` names, or None."""
    found = re.search(r"\[([^]]+)\]", heading)
    if not found or found[1].lower() in _ANY_SUBSTANCE or DOSE.fullmatch(loose(heading)):
        return None
    return None if units.concentration_unit(found[1]) else found[1].strip()


def _plain(heading: str) -> str:
    return re.sub("[−–—]", "-", units.plain(heading)).strip()
