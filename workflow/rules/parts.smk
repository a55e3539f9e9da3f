# Parts of a job, as targets. To force one is to force its job.


rule compare:
    input:
        OUT.comparisons,
    localrule: True


rule biomarkers:
    input:
        OUT.biomarkers,
    localrule: True


rule provenance:
    input:
        OUT.provenance,
    localrule: True


rule figures:
    input:
        OUT.figure("figure3a"),
    localrule: True


rule workbook:
    input:
        OUT.workbook,
    localrule: True


rule html_report:
    input:
        OUT.report,
    localrule: True
