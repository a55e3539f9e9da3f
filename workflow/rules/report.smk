rule provenance:
    """The config, versions and input checksums behind the report."""
    input:
        cohort=OUT.cohort,
        summary=OUT.summary,
        outdated=outdated("provenance"),
    output:
        provenance=OUT.provenance,
        record=OUT.record("provenance"),
    log:
        OUT.logs / "provenance.log",
    localrule: True
    conda:
        ENV
    params:
        settings=settings_of("provenance"),
    script:
        "../scripts/provenance.py"


rule figures:
    """Figure 3a and the report's figures."""
    input:
        scores=rules.collect.output,
        comparisons=rules.compare.output,
        biomarkers=BIOMARKERS,
        cohort=OUT.cohort,
        outdated=outdated("figures"),
    output:
        figure3a=report(
            OUT.figure("figure3a"), caption="../report/figure3a.rst", category="Comparison"
        ),
        comparison=report(
            OUT.figure("comparison"), caption="../report/comparison.rst", category="Comparison"
        ),
        calibration=report(
            OUT.figure("calibration"), caption="../report/calibration.rst", category="Comparison"
        ),
        pdfs=[OUT.figure(name, "pdf") for name in ("figure3a", "comparison", "calibration")],
        drugs=report(
            directory(OUT.figures / "drugs"),
            caption="../report/drug.rst",
            category="Drugs",
            patterns=["{name}.png"],
        ),
        record=OUT.record("figures"),
    log:
        OUT.logs / "figures.log",
    localrule: True
    conda:
        ENV
    params:
        settings=settings_of("figures"),
    script:
        "../scripts/figures.py"


rule workbook:
    """The tables as one workbook."""
    input:
        scores=rules.collect.output,
        comparisons=rules.compare.output,
        biomarkers=BIOMARKERS,
        drugs=OUT.drugs,
        cell_lines=OUT.cell_lines,
        neighbours=NEIGHBOURS,
        outdated=outdated("workbook"),
    output:
        workbook=OUT.workbook,
        record=OUT.record("workbook"),
    log:
        OUT.logs / "workbook.log",
    localrule: True
    conda:
        ENV
    params:
        settings=settings_of("workbook"),
    script:
        "../scripts/workbook.py"


rule html_report:
    """One page that opens offline."""
    input:
        scores=rules.collect.output,
        comparisons=rules.compare.output,
        biomarkers=BIOMARKERS,
        figures=rules.figures.output,
        provenance=OUT.provenance,
        neighbours=NEIGHBOURS,
        targets=sources("html_report"),
        new_samples=rules.transfer_report.output if SETTINGS.new_expression else [],
        outdated=outdated("html_report"),
    output:
        page=OUT.report,
        record=OUT.record("html_report"),
    log:
        OUT.logs / "report.log",
    localrule: True
    conda:
        ENV
    params:
        settings=settings_of("html_report"),
    script:
        "../scripts/html_report.py"
