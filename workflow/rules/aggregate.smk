checkpoint aggregate:
    """Held-out correlations and their medians; comparisons of methods; and genes with evidence.

    It is a checkpoint because Figure 3b–d may be of the best drug.
    """
    input:
        fits=fit_jobs,
        outline=fits_in_outline,
        selected_genes=any_selected_genes,
        cohort=COHORT,
        genes=[OUT.genes, OUT.annotation],
        aliases=sources("aggregate"),
        outdated=outdated("aggregate"),
    output:
        predictions=OUT.predictions,
        scores=OUT.scores,
        tuning=OUT.tuning,
        summary=report(OUT.summary, caption="../report/summary.rst", category="Comparison"),
        comparisons=report(
            OUT.comparisons, caption="../report/comparisons.rst", category="Comparison"
        ),
        associations=report(
            OUT.associations, caption="../report/associations.rst", category="Biomarkers"
        ),
        leads=report(OUT.leads, caption="../report/leads.rst", category="Biomarkers"),
        verdicts=OUT.verdicts,
        ranks=OUT.ranks,
        calibration=OUT.calibration,
        line_scores=OUT.line_scores,
        record=OUT.record("aggregate"),
    log:
        OUT.logs / "aggregate.log",
    localrule: True
    conda:
        ENV
    params:
        settings=settings_of("aggregate"),
    script:
        "../scripts/aggregate.py"


rule check_claims:
    """Did it replicate? The paper's claims beside this run."""
    input:
        scores=[OUT.summary, OUT.scores],
        example_grid=for_example_drug(OUT.grid),
        cohort=[*COHORT, OUT.cell_lines],
        outdated=outdated("check_claims"),
    output:
        claims=report(OUT.replication, caption="../report/replication.rst", category="The paper"),
        record=OUT.record("check_claims"),
    log:
        OUT.logs / "check_claims.log",
    localrule: True
    conda:
        ENV
    params:
        settings=settings_of("check_claims"),
    script:
        "../scripts/check_claims.py"


rule annotate:
    """Ids and descriptions of the genes. It may download, and a failure only warns."""
    input:
        genes=OUT.genes,
        public=PLAN.source_files("gene_info") if SETTINGS.gene_info in PUBLIC_FILES else [],
        outdated=outdated("annotate"),
    output:
        annotation=OUT.annotation,
        record=OUT.record("annotate"),
    log:
        OUT.logs / "annotate.log",
    localrule: True
    conda:
        ENV
    params:
        settings=settings_of("annotate"),
    script:
        "../scripts/annotate.py"


rule neighbours:
    """Each drug beside the reference: its own signature there, and what it resembles."""
    input:
        cohort=COHORT,
        drugs=sources("neighbours"),
        outdated=outdated("neighbours"),
    output:
        neighbours=OUT.neighbours,
        signatures=OUT.signatures,
        resembles=OUT.resembles,
        record=OUT.record("neighbours"),
    log:
        OUT.logs / "neighbours.log",
    localrule: True
    conda:
        ENV
    params:
        settings=settings_of("neighbours"),
    script:
        "../scripts/neighbours.py"
