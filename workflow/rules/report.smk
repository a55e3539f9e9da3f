rule report:
    """The biomarkers, figures, workbook and page. They share a job, as each is quick."""
    input:
        scores=rules.aggregate.output,
        claims=[OUT.replication] if SETTINGS.protocol == "paper" else [],
        figure3bcd=for_example_drug(lambda drug: OUT.figure(f"figure3bcd/{drug}")),
        models=model_jobs(lambda: GENE_METHODS),
        annotation=OUT.annotation,
        neighbours=[OUT.neighbours, OUT.signatures, OUT.resembles] if SETTINGS.reference else [],
        cohort=[*COHORT, OUT.drugs, OUT.cell_lines, OUT.genes, OUT.identities],
        wells=if_wells(NORMALISED + CURVES + ANY_SHIFTS),
        targets=sources("report"),
        new_samples=NEW_SAMPLES if SETTINGS.new_expression else [],
        outdated=outdated("report"),
    output:
        biomarkers=(
            report(OUT.biomarkers, caption="../report/biomarkers.rst", category="Biomarkers")
            if GENE_METHODS
            else []
        ),
        page=OUT.report,
        workbook=OUT.workbook,
        provenance=OUT.provenance,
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
        record=OUT.record("report"),
    log:
        OUT.logs / "report.log",
    localrule: True
    conda:
        ENV
    params:
        settings=settings_of("report"),
    script:
        "../scripts/report.py"


if not GENE_METHODS:

    rule list_genes:
        """The biomarkers of a method such as ridge, which are made only when they are asked for."""
        input:
            models=model_jobs(biomarker_methods),
            scores=OUT.scores,
            annotation=OUT.annotation,
            cohort=COHORT,
            outdated=outdated("list_genes"),
        output:
            biomarkers=OUT.biomarkers,
            record=OUT.record("list_genes"),
        log:
            OUT.logs / "list_genes.log",
        localrule: True
        conda:
            ENV
        params:
            settings=settings_of("list_genes"),
        script:
            "../scripts/list_genes.py"


rule drug_figure:
    """One drug's figure, when it is named as a target. `report` draws them too."""
    input:
        tables=[OUT.summary, OUT.scores, OUT.predictions, OUT.tuning, OUT.associations, OUT.leads],
        cohort=OUT.cohort,
        outdated=drug_figure_outdated,
    output:
        png=OUT.figure("drugs/{drug}"),
        pdf=OUT.figure("drugs/{drug}", "pdf"),
        record=OUT.record("drug_figure", "{drug}"),
    log:
        OUT.logs / "drug_figure/{drug}.log",
    localrule: True
    conda:
        ENV
    params:
        settings=settings_of("drug_figure"),
    script:
        "../scripts/drug_figure.py"
