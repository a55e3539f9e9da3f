"""The column headings of public screens and of usual tools, as `loose` spells them.

In a tuple, earlier ones are preferred.
"""

import re

CELL_LINE = (
    "primarycelllinename", "celllinename", "cellline", "celllinedisplayname", "cclname",
    "modelname", "strippedcelllinename", "cellname", "cell", "line", "samplename", "sample",
    "cclecelllinename", "cclename", "ccleid", "modelid", "depmapid", "cosmicid", "sangermodelid",
    "celllineid", "cellid", "sampleid", "mastercclid", "cosmicidentifier", "improvesampleid",
    "patient", "patientid", "model", "tumorsamplebarcode", "organoid",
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
    "compound", "drugname", "drug", "compoundname", "cpdname", "treatment", "inhibitor", "name",
    *DRUG_ID,
)  # fmt: skip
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
ENTREZ = ("entrezid", "entrezgeneid", "entrez", "entrezgene", "geneid", "orf", "gene")
SYMBOL = ("genesymbol", "symbol", "genesymbols", "hugosymbol")
DESCRIPTION = ("description", "genetitle")
GENE = (*SYMBOL, "genename", "gene", "ensemblgeneid", "ensemblid", *ENTREZ, "probeid", "idref")
EXPRESSION = (
    "expression", "value", "logtpm", "log2tpm", "tpm", "rsemtpm", "ntpm", "transcriptomics", "fpkm",
    "rpkm", "cpm", "count", "counts", "readcount", "intensity",
    "copynumber", "totalcopynumber", "cn",
)  # fmt: skip

# What else a long table's column can say of a row.
METRIC = re.compile(r"(doseresponse|response)?(metric|measure|parameter|endpoint|readout)(name)?|"
                    r"variable|statistic")  # fmt: skip
CONDITION = re.compile(
    r"(dataset|study|screen|condition)(id|name|version)?|datasource|screeningsite|"
    r"(treatment|exposure|incubation)?(time|timepoint|duration|hours?|days?)(h|hrs?|hours|d|days)?"
)
DOSE = re.compile(
    r"(?P<log>log10|log2|log|ln)?(drug|cpd|compound|pert)?(dose|conc|concentration)s?"
    r"(?P<unit>[uμnm]?m|[uμnm]?mol(ar|l)?)?"
)
DOSE_UNIT = re.compile(r"(dose|conc|concentration)?units?")
REPEAT = re.compile(
    r"(bio|tech|biological|technical|assay|compound|detection)?"
    r"(rep|repeat|replicate|plate|well|barcode)(id|no|number|name|barcode|position)?|"
    r"(nlme)?curveid|row|col|column|position|index|unnamed0|"
)
# Other results of the same fit differ between repeats, as the measure itself does.
QUALITY = re.compile(
    r"(fit|curve)?(rmse|r2|rsq|rsquared?|mse|rss|aic|bic|chi2|zscore|pvalue|se|sem|sd|std|stderr|"
    r"cv|qc|quality|type|numdata|convergence|converged|amax|emax|einf|slope|hill|hillslope|beta|"
    r"upperlimit|lowerlimit)|(auc|aac|ic50|ec50|activity|viability)(se|sd|sem)|ec50[uμ]m|"
    r"passedstrprofiling"
)

# Leading columns that label a matrix's rows even when they hold numbers, or nothing.
LABELS = {*CELL_LINE, *DRUG, *TISSUE, *GENE, *DESCRIPTION, "id", "index", "unnamed0"}
LABELS |= {f"lineage{level}" for level in range(1, 7)} | {"replicate", "rep", "plate"}
LABELS |= {"chr", "chromosome", "start", "end", "strand", "length"}  # featureCounts
