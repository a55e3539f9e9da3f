rule annotate:
    """Ids and descriptions of the genes. It may download, and a failure only warns."""
    input:
        unpack(sources("annotate")),
        genes=rules.intersect_lines.output,
    output:
        RESULTS / "data/annotation.tsv",
        stamp=STAMPS / "annotate.json",
    log:
        RESULTS / "logs/annotate.log",
    localrule: True
    conda:
        ENV
    params:
        made_from=made_from("annotate"),
    script:
        "../scripts/annotate.py"


checkpoint aggregate:
    """Held-out correlations and their medians; comparisons of methods; and genes with evidence.

    It is a checkpoint because Figure 3b–d may be of the best drug.
    """
    input:
        unpack(sources("aggregate")),
        fits=fits_or_outline,
        selected_genes=any_selected_genes,
        cohort=COHORT,
        genes=[RESULTS / "data/genes.tsv", *rules.annotate.output],
    output:
        summary=reported(RESULTS / "summary.tsv", "Comparison"),
        comparisons=reported(RESULTS / "comparisons.tsv", "Comparison"),
        associations=reported(RESULTS / "associations.tsv", "Biomarkers"),
        all_associations=RESULTS / "all_associations.parquet",
        leads=reported(RESULTS / "leads.tsv", "Biomarkers"),
        tables=expand(
            RESULTS / "{name}.tsv",
            name=["predictions", "scores", "tuning", "ranks", "calibration", "line_scores"],
        ),
        verdicts=RESULTS / "models/verdicts.json",
        stamp=STAMPS / "aggregate.json",
    log:
        RESULTS / "logs/aggregate.log",
    localrule: True
    conda:
        ENV
    params:
        made_from=made_from("aggregate"),
    script:
        "../scripts/aggregate.py"


rule check_claims:
    """Did it replicate? The paper's claims beside this run."""
    input:
        rules.aggregate.output,
        COHORT,
        RESULTS / "data/cell_lines.tsv",
        example_grid=for_example_drug(RESULTS / "grids/{drug}.npz"),
    output:
        reported(RESULTS / "replication.tsv", "The paper"),
        stamp=STAMPS / "check_claims.json",
    log:
        RESULTS / "logs/check_claims.log",
    localrule: True
    conda:
        ENV
    params:
        made_from=made_from("check_claims"),
    script:
        "../scripts/check_claims.py"


rule neighbours:
    """Each drug beside the reference: its own signature there, and what it resembles."""
    input:
        unpack(sources("neighbours")),
        cohort=COHORT,
    output:
        expand(RESULTS / "{name}.tsv", name=["neighbours", "signatures", "resembles"]),
        stamp=STAMPS / "neighbours.json",
    log:
        RESULTS / "logs/neighbours.log",
    localrule: True
    conda:
        ENV
    params:
        made_from=made_from("neighbours"),
    script:
        "../scripts/neighbours.py"
