ruleorder: report > list_genes


rule report:
    """The biomarkers, figures, workbook and page. They share a job, as each is quick."""
    input:
        unpack(sources("report")),
        scores=rules.aggregate.output,
        claims=rules.check_claims.output if SETTINGS.protocol == "paper" else [],
        figure3bcd=for_example_drug(
            RESULTS / "figures/figure3bcd/{drug}.png", STAMPS / "figure3bcd/{drug}.json"
        ),
        models=fits_and_models(gene_methods(SETTINGS)),
        trained_on=rules.describe_training.output if gene_methods(SETTINGS) else [],
        neighbours=rules.neighbours.output if SETTINGS.reference else [],
        cohort=[*COHORT, *rules.intersect_lines.output, *rules.annotate.output, *RECEIPTS],
        wells=if_wells(DOSES),
        new_samples=(
            [*rules.transfer_samples.output, *rules.transfer_report.output]
            if SETTINGS.new_expression
            else []
        ),
    output:
        reported(RESULTS / "biomarkers.tsv", "Biomarkers") if gene_methods(SETTINGS) else [],
        expand(RESULTS / "{name}", name=["report.html", "tables.xlsx", "provenance.json"]),
        reported(RESULTS / "figures/figure3a.png", "Comparison"),
        reported(RESULTS / "figures/comparison.png", "Comparison"),
        reported(RESULTS / "figures/calibration.png", "Comparison"),
        expand(RESULTS / "figures/{name}.pdf", name=["figure3a", "comparison", "calibration"]),
        report(
            directory(RESULTS / "figures/drugs"),
            patterns=["{name}.png"],
            caption="../report/drug.rst",
            category="Drugs",
        ),
        directory(expand(RESULTS / "figures/{name}", name=["classes", "curves", "volcano"])),
        stamp=STAMPS / "report.json",
    log:
        RESULTS / "logs/report.log",
    localrule: True
    conda:
        ENV
    params:
        made_from=made_from("report"),
    script:
        "../scripts/report.py"


rule list_genes:
    """The biomarkers of a method such as ridge, which are made only when they are asked for."""
    input:
        fits_and_models(methods_of_biomarkers(SETTINGS)),
        rules.describe_training.output,
        rules.annotate.output,
        COHORT,
    output:
        RESULTS / "biomarkers.tsv",
        stamp=STAMPS / "list_genes.json",
    log:
        RESULTS / "logs/list_genes.log",
    localrule: True
    conda:
        ENV
    params:
        made_from=made_from("list_genes"),
    script:
        "../scripts/list_genes.py"


rule drug_figure:
    """One drug's figures, when one is named as a target. `report` draws them too."""
    input:
        rules.aggregate.output,
        COHORT,
    output:
        expand(
            RESULTS / "figures/{name}/{{drug}}.{kind}",
            name=["drugs", "volcano"],
            kind=["png", "pdf"],
        ),
        stamp=STAMPS / "drug_figure/{drug}.json",
    log:
        RESULTS / "logs/drug_figure/{drug}.log",
    localrule: True
    conda:
        ENV
    params:
        made_from=made_from("drug_figure"),
    script:
        "../scripts/drug_figure.py"


rule check_stamp:
    """Stop if a target is out of date, and Snakemake could not tell. See `checked`."""
    input:
        stamp=STAMPS / "{step}.json",
    output:
        temp(touch(STAMPS / "{step}.checked")),
    log:
        RESULTS / "logs/check_stamp/{step}.log",
    localrule: True
    conda:
        ENV
    script:
        "../scripts/check_stamp.py"
